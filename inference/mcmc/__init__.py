"""Markov chains on the PyMC model, and what can be read from their draws."""
