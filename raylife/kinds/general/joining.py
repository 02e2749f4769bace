"""What any kind needs in order to join earlier data to new ones."""

from collections.abc import Iterable, Mapping

import numpy as np

from raylife.inference.core.arrays import Cells
from raylife.inference.core.errors import InputError
from raylife.models.effects.terms import label

_EARLIER = "In the earlier data: "


def joined_warnings(earlier: Iterable[str], *later: str | None) -> tuple[str, ...]:
    marked = (_EARLIER + x.removeprefix(_EARLIER) for x in earlier)
    return tuple(dict.fromkeys([*marked, *filter(None, later)]))


def joined_column(name: str, cells: Cells, later: Mapping[str, Cells]) -> Cells:
    """An earlier column of conditions, followed by its namesake among the later ones."""
    if name not in later:
        raise InputError(
            f"the earlier fit has the column {name!r}, and the new data lack it; give the file "
            "itself, or read it with columns=[...]"
        )
    new = later[name]
    if cells.dtype.kind == new.dtype.kind == "f":
        return np.r_[cells, new]
    old, new = (np.array([*map(label, x.tolist())]) for x in (cells, new))
    return np.r_[old, spelled_as(old, new)]


def spelled_as(earlier: Cells, later: Cells) -> Cells:
    """Labels that differ only in case or spaces are one, as they are within a file."""

    def key(text: str) -> str:
        plain = "".join(text.split()).casefold()
        # A file that has only the lot 01 reads it as the number 1.
        return plain.lstrip("0") or "0" if plain.isdecimal() else plain

    known = np.unique(earlier).tolist()
    spellings = {key(x): x for x in known}
    found, place = np.unique(later, return_inverse=True)
    return np.array([x if x in known else spellings.get(key(x), x) for x in found.tolist()])[place]
