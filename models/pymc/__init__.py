"""Distributions and likelihoods for PyMC. Only this folder and ``papers`` import it."""
