"""How a number enters a PyMC graph. This module is light: it imports no PyMC."""

from collections.abc import Mapping
from typing import Protocol

from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Tensor

type PyMCForm = tuple[str, Mapping[str, ArrayLike]]  # a distribution and its arguments


class Bind(Protocol):
    def __call__(self, name: str, value: ArrayLike, by_replicate: bool = False) -> Tensor:
        """A named number as a constant, or as an input so that the graph can serve other data.

        With ``by_replicate``, the last axis of the value runs over the data sets.
        """
