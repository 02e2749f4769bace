"""What is assumed: life data, designs, families, priors, structures and their PyMC models."""

# Importing a model registers its name.
from raylife.models import families
from raylife.models.structures import change_point

__all__ = ["change_point", "families"]
