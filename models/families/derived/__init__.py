"""The formulas that a family does not give, from the one that it does."""
