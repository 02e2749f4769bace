"""A user's own PyMC model at the front door."""
