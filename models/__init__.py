"""What is assumed: life data, designs, families, priors, structures and their PyMC models."""

from raylife.models import designs as designs  # importing a piece registers its name
from raylife.models import families as families
from raylife.models.structures import change_point as change_point
from raylife.models.structures import modes as modes
