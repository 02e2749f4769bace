"""What is assumed: life data, designs, families, priors, the likelihood and the PyMC models."""
