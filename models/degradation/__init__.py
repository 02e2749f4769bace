"""Units whose wear is measured, and which fail when it reaches a level."""
