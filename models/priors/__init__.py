"""The built-in priors, each on one parameter."""

from raylife.models.priors.built_in import (
    BetaPrime,
    CompoundGamma,
    Exponential,
    F,
    Gamma,
    GeneralizedF,
    Hypergeometric,
    InverseLevy,
    Jeffreys,
    LogNormal,
    Normal,
    Quasi,
    Uniform,
)

__all__ = [
    "BetaPrime",
    "CompoundGamma",
    "Exponential",
    "F",
    "Gamma",
    "GeneralizedF",
    "Hypergeometric",
    "InverseLevy",
    "Jeffreys",
    "LogNormal",
    "Normal",
    "Quasi",
    "Uniform",
]
