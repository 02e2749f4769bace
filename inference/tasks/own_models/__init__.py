"""Draws from a user's own PyMC model, held against cubature on that model's log-density."""
