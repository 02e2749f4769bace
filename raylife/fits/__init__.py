"""A fit of any kind of model: its table, its draws for ArviZ, and its file."""
