"""All that either route is given."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Integers
from raylife.inference.core.space import Space
from raylife.models.data.rows import Rows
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

    def stream(self, *keys: int) -> int:
        """A seed from these keys that no other problem shares, the same on every machine."""
        # Six digits of each prior, since the last ones of a default depend on the processor.
        priors = [f"{name}={prior:g}" for name, prior in self.model.priors.items()]
        digest = hashlib.sha256(f"{[*map(int, keys)]} {self.model:g} {priors}".encode())
        for column in self.rows if self.rows.place.any() else self.rows[:4]:
            digest.update(np.ascontiguousarray(column, dtype="<f8").data)
        return int.from_bytes(digest.digest()[:8]) >> 1

    def take(self, replicates: Integers) -> "Problem":
        return Problem(self.model, self.rows.take(np.s_[:, replicates]))
