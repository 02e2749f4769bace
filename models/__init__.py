"""What is assumed: life data, designs, families, priors, the likelihood and the PyMC models."""

from raylife.models import change_point, families  # importing a model registers its name

__all__ = ["change_point", "families"]
