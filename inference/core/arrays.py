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

# glibc gives freed memory back to the system, and faults it in again for the next temporary, until
# it has seen a larger block freed. This one is never touched, and saves a fit a tenth of its time.
np.empty(30_000_000, dtype=np.uint8)
