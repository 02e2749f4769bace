"""How a column of the data changes life."""

from raylife.models.effects.effect import Arrhenius, Factor, Linear, Pooled, Power

__all__ = ["Arrhenius", "Factor", "Linear", "Pooled", "Power"]
