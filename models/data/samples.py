"""Many sets of life data side by side, as a study simulates them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows


@dataclass(frozen=True, eq=False)
class Samples(Sequence[LifeData]):
    """``rows`` has columns of shape (row, replicate). A row that a replicate lacks has no units."""

    rows: Rows

    def __len__(self) -> int:
        return self.rows.lower.shape[1]

    def __getitem__(self, replicate: int) -> LifeData:  # type: ignore[override]
        lower, upper, units, entry, cutoff, *_ = self.rows.take(np.s_[:, replicate])
        ends = cutoff if (cutoff < np.inf).any() else None
        return LifeData(lower, upper, count=units, entry=entry, cutoff=ends)

    def take(self, index: Integers) -> Self:
        return type(self)(self.rows.take(np.s_[:, index]))

    def arrays(self) -> dict[str, Floats]:
        return self.rows._asdict()


def by_replicate(data: Data) -> Rows:
    """The rows of one data set or of many, with a last axis of replicates."""
    if isinstance(data, LifeData):
        return data.rows.take(np.s_[:, None])
    if isinstance(data, Samples):
        return data.rows
    raise InputError(f"this model takes life data, and not a {type(data).__name__}")
