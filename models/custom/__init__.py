"""A kind of model: one that a user wrote in PyMC."""
