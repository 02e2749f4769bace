"""What the numbers are. A single number may stand for an array of no dimensions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable
else:
    TensorVariable = object  # importing PyTensor takes longer than an exact fit


class Tensor(TensorVariable):
    """PyTensor's variable, under a name of our own.

    mypy skips PyTensor's hints, so it would take any object for a ``TensorVariable``. It takes
    only a tensor for this subclass.
    """

    if TYPE_CHECKING:

        def __add__(self, other: "Operand | Integers | Flags") -> "Tensor": ...
        def __mul__(self, other: "Operand | Integers | Flags") -> "Tensor": ...


type Floats = NDArray[np.float64]
type Integers = NDArray[np.intp]
type Flags = NDArray[np.bool_]
type Cells = NDArray[np.float64 | np.str_]  # a column of numbers or of labels
type Reals = Floats | float
type Numeric = Floats | Tensor  # for formulas that NumPy evaluates and PyMC differentiates
type Tensors = dict[str, Tensor]
type Operand = Numeric | float
type Point = Mapping[str, Numeric]  # parameter values by name
type Index = Integers | Flags | slice | int | tuple[Integers | slice | int | None, ...]
type PyMCForm = tuple[str, Mapping[str, ArrayLike]]  # a distribution and its arguments


class Bind(Protocol):
    def __call__(self, name: str, value: ArrayLike, by_replicate: bool = False) -> Tensor:
        """A named number as a constant, or as an input so that the graph can serve other data.

        With ``by_replicate``, the last axis of the value runs over the data sets.
        """


if TYPE_CHECKING:
    # mypy reports an ignore that is not needed, so it fails here if text ever passes for a number.
    _NOT_NUMERIC: Numeric = "text"  # type: ignore[assignment]
