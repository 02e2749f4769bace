"""Distributions and likelihoods for PyMC. Its modules load only when a PyMC model is wanted."""

from collections.abc import Callable, Mapping

from numpy.typing import ArrayLike

from raylife.models.arrays import Tensor

type Bind = Callable[[str, ArrayLike], Tensor]  # makes a named number into a constant or an input
type PyMCForm = tuple[str, Mapping[str, ArrayLike]]  # a distribution and its arguments
