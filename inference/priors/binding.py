"""How a number enters a PyMC graph. This module is light: it imports no PyMC."""

from collections.abc import Callable, Mapping

from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Tensor

type Bind = Callable[[str, ArrayLike], Tensor]  # makes a named number into a constant or an input
type PyMCForm = tuple[str, Mapping[str, ArrayLike]]  # a distribution and its arguments
