"""The built-in lifetime families."""

from raylife.models.families.built_in import (
    Exponential,
    ExponentiatedRayleigh,
    InverseRayleigh,
    LogNormal,
    Rayleigh,
    ShiftedRayleigh,
    Weibull,
)

__all__ = [
    "Exponential",
    "ExponentiatedRayleigh",
    "InverseRayleigh",
    "LogNormal",
    "Rayleigh",
    "ShiftedRayleigh",
    "Weibull",
]
