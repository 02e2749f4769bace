"""What is assumed: laws of lifetimes, and the kinds of model that are made of them."""

from raylife.models import families as families  # importing a piece registers its name
from raylife.models.change_point import specification as specification
from raylife.models.families import modes as modes
from raylife.models.lifetimes import designs as designs
