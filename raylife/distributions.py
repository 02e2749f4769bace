"""The families, the priors and the censored likelihood, for use inside any ``pm.Model``.

Any prior becomes a variable with its ``to_pymc`` method.
"""

from raylife.inference.priors.variables import GeneralizedF, Hypergeometric
from raylife.models import families
from raylife.models.families.distributions import lifetime
from raylife.models.lifetimes.censored import CensoredLife

__all__ = [
    "CensoredLife",
    "ExponentiatedRayleigh",
    "GeneralizedF",
    "Hypergeometric",
    "InverseRayleigh",
    "Rayleigh",
    "ShiftedRayleigh",
    "lifetime",
]

Rayleigh = lifetime(families.Rayleigh)
InverseRayleigh = lifetime(families.InverseRayleigh)
ExponentiatedRayleigh = lifetime(families.ExponentiatedRayleigh)
ShiftedRayleigh = lifetime(families.ShiftedRayleigh)
