"""What the numbers are. A single number may stand for an array of no dimensions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Floats = NDArray[np.float64]
type Integers = NDArray[np.intp]
type Flags = NDArray[np.bool_]
type Cells = NDArray[np.float64 | np.str_]  # a column of numbers or of labels
type Reals = Floats | float
type Tensor = TensorVariable
type Numeric = Floats | Tensor  # for formulas that NumPy evaluates and PyMC differentiates
type Point = Mapping[str, Numeric]  # parameter values by name
type Index = Integers | Flags | slice | int | tuple[Integers | slice | int | None, ...]
