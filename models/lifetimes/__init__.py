"""A kind of model: censored lifetimes of independent units."""
