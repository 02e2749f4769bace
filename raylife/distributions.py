"""The families, the priors and the censored likelihood, for use inside any ``pm.Model``.

Any prior becomes a variable with its ``to_pymc`` method.
"""

from raylife.models.pymc.lifetimes import (
    CensoredLife,
    ExponentiatedRayleigh,
    InverseRayleigh,
    Rayleigh,
    ShiftedRayleigh,
    lifetime,
)
from raylife.models.pymc.priors import GeneralizedF, Hypergeometric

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
