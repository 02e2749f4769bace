"""What the units of each row are called, and which have left. No likelihood depends on it."""

from typing import NamedTuple, Self

import numpy as np

from raylife.inference.core.arrays import Cells, Flags, Index, Integers


class UnitNames(NamedTuple):
    """Each row's place in its file, which is 0 if no row there lists it, and any serials.

    Where data were joined, ``files`` has the name of each part and its number of rows.
    ``retired`` marks any rows of units that left service unfailed, and so have no future.
    """

    rows: Integers
    serials: Cells | None = None
    files: tuple[tuple[str, int], ...] = ()
    retired: Flags | None = None

    @classmethod
    def in_order(cls, size: int) -> Self:
        return cls(np.arange(1, size + 1))

    @property
    def texts(self) -> Cells:
        """The serials, with a blank for each that is missing."""
        return np.full(len(self.rows), "") if self.serials is None else self.serials

    @property
    def have_left(self) -> Flags:
        return np.zeros(len(self.rows), dtype=bool) if self.retired is None else self.retired

    def padded(self, before: int, after: int) -> "UnitNames":
        """With rows at each end that no file lists."""
        ends = (before, after)
        serials = None if self.serials is None else np.pad(self.serials, ends, constant_values="")
        return UnitNames(np.pad(self.rows, ends), serials, retired=np.pad(self.have_left, ends))

    def followed_by(self, later: "UnitNames", files: tuple[str, str]) -> "UnitNames":
        """``files`` names the two, unless they are of several files already."""
        both = self, later
        has_serials = any(x.serials is not None for x in both)
        parts = (x.files or ((name, len(x.rows)),) for x, name in zip(both, files, strict=True))
        return UnitNames(
            np.concatenate([x.rows for x in both]),
            np.concatenate([x.texts for x in both]) if has_serials else None,
            sum(parts, ()),
            np.concatenate([x.have_left for x in both]),
        )

    def labels(self, index: Index) -> Cells:
        """The serial, or else the row: a bare number only where it could mean nothing else."""
        rows = self.rows[index]
        is_plain = self.serials is None and not self.files
        places = np.strings.add("" if is_plain else "row ", rows.astype(str))
        places = np.where(rows > 0, places, "unlisted")
        if self.files:
            names, sizes = zip(*self.files, strict=True)
            file = np.cumsum(sizes).searchsorted(np.arange(len(self.rows))[index], "right")
            places = np.strings.add(np.array([f"{x}, " for x in names])[file], places)
        serials = self.texts[index]
        return np.where(serials == "", places, serials)
