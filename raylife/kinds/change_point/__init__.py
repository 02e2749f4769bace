"""A change point at the front door."""
