"""Functions for writing a family or a prior: they work on NumPy arrays and PyTensor tensors."""

from raylife.models.math import (
    exp,
    expm1,
    gammaln,
    log,
    log1mexp,
    log1p,
    log_ndtr,
    logaddexp,
    maximum,
    minimum,
    softplus,
    sqrt,
    where,
)

__all__ = [
    "exp",
    "expm1",
    "gammaln",
    "log",
    "log1mexp",
    "log1p",
    "log_ndtr",
    "logaddexp",
    "maximum",
    "minimum",
    "softplus",
    "sqrt",
    "where",
]
