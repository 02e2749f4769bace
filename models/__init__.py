"""What is assumed: laws of lifetimes, and the kinds of model that are made of them."""

# Importing a piece registers its name, and `raylife list` keeps this order.
from raylife.models import families as families
from raylife.models.change_point import model as model
from raylife.models.degradation import pieces as wear  # noqa: F401
from raylife.models.families import modes as modes
from raylife.models.life import predictions as predictions
from raylife.models.life import quantities as quantities
from raylife.models.life import replacement as replacement
from raylife.models.lifetimes import designs as designs
from raylife.models.lifetimes import samples as samples
from raylife.models.repairs import pieces as pieces
from raylife.models.systems.model import SystemModel as SystemModel
