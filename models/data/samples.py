"""Many sets of life data side by side, as a study simulates them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Cells, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data
from raylife.models.data.life_data import LifeData
from raylife.models.data.profiles import Profiles
from raylife.models.data.rows import Rows


@dataclass(frozen=True, eq=False)
class Samples(Sequence[LifeData]):
    """``rows`` has columns of shape (row, replicate). A row that a replicate lacks has no units.

    ``modes`` names the causes that the rows number, and ``columns`` and ``profiles`` have the
    conditions by place.
    """

    rows: Rows
    modes: tuple[str, ...] = ()
    columns: Mapping[str, Cells] = field(default_factory=dict)
    profiles: Profiles | None = None

    def __len__(self) -> int:
        return self.rows.lower.shape[1]

    def __getitem__(self, replicate: int) -> LifeData:  # type: ignore[override]
        lower, upper, units, entry, cutoff, mode, place = self.rows.take(np.s_[:, replicate])
        ends = cutoff if (cutoff < np.inf).any() else None
        has_causes = self.modes and mode[units > 0].any()
        causes = np.array(["", *self.modes])[mode.astype(int)] if has_causes else None
        cells = {name: x[place] for name, x in self.columns.items()}
        return LifeData(
            lower, upper, count=units, entry=entry, cutoff=ends, mode=causes, columns=cells
        ).under(self.profiles and self.profiles.take(place[units > 0]))

    def take(self, index: Integers) -> Self:
        rows = self.rows.take(np.s_[:, index])
        return replace(self, rows=rows.take(rows.units[:, 0] > 0) if len(index) == 1 else rows)

    def arrays(self) -> dict[str, Floats]:
        return self.rows._asdict()


def side_by_side(each: Sequence[Rows]) -> Rows:
    """Data sets as replicates. A short one is padded with its last row, at no units."""
    lengths = np.array([len(rows.lower) for rows in each])
    row = np.arange(lengths.max())[:, None]
    joined = Rows._make(map(np.concatenate, zip(*each, strict=True)))
    rows = joined.take(lengths.cumsum() - lengths + np.minimum(row, lengths - 1))
    return rows._replace(units=rows.units * (row < lengths))


def by_replicate(data: Data) -> Rows:
    """The rows of one data set or of many, with a last axis of replicates."""
    if isinstance(data, LifeData):
        return data.rows.take(np.s_[:, None])
    if isinstance(data, Samples):
        return data.rows
    raise InputError(f"this model takes life data, and not a {type(data).__name__}")
