"""The built-in priors, each on one parameter."""

# ruff: noqa: I001  (their order is that of `raylife list`)
from raylife.inference.priors.standard import (
    Exponential,
    Gamma,
    InverseLevy,
    Jeffreys,
    LogNormal,
    Normal,
    Quasi,
    Uniform,
)
from raylife.inference.priors.mostert import (
    BetaPrime,
    CompoundGamma,
    F,
    GeneralizedF,
    Hypergeometric,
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
