"""All that either route is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raylife.models.arrays import Integers
from raylife.models.data.rows import Rows
from raylife.models.space import Space
from raylife.models.structure import Structure


@dataclass(frozen=True, eq=False)
class Problem:
    """A structure with every prior set, and data sets as columns of shape (row, replicate)."""

    model: Structure
    rows: Rows

    @property
    def replicates(self) -> int:
        return self.rows.lower.shape[1]

    @cached_property
    def space(self) -> Space:
        return self.model.space(self.rows)

    def take(self, replicates: Integers) -> "Problem":
        return Problem(self.model, self.rows.take(np.s_[:, replicates]))
