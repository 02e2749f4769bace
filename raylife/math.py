"""Functions for writing a family or a prior: they work on NumPy arrays and PyTensor tensors."""

from raylife.inference.core.math import *  # noqa: F403
from raylife.inference.core.math import __all__ as __all__
