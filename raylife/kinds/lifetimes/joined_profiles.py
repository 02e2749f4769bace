"""The profiles of earlier life data and of new ones, as one table."""

from collections.abc import Sequence

import numpy as np

from raylife.inference.core.arrays import Cells, Floats
from raylife.inference.core.errors import InputError
from raylife.kinds.general.joining import joined_column
from raylife.kinds.lifetimes.overlap import continuations
from raylife.models.data.life_data import LifeData
from raylife.models.data.profiles import Profiles


def joined_profiles(earlier: LifeData, later: LifeData) -> Profiles | None:
    """A unit whose conditions were steady has a profile of one step."""
    stepped = {name for x in (earlier, later) if x.profiles for name in x.profiles.columns}
    if not (names := [name for name in earlier.columns if name in stepped]):
        return None
    (old, was), (new, now) = (_steps(x, names) for x in (earlier, later))
    sizes = [(x < np.inf).sum(axis=1) for x in (old, new)]
    rows = np.arange(len(old) + len(new))
    found = Profiles.of_steps(
        rows.repeat(np.concatenate(sizes)),
        np.r_[old[old < np.inf], new[new < np.inf]],
        {name: joined_column(name, was[name], now) for name in names},
        rows,
    )
    _require_same_past(found, earlier, later)
    return found


def _steps(data: LifeData, names: Sequence[str]) -> tuple[Floats, dict[str, Cells]]:
    """The starts by row and step, and the cells of those steps in a line."""
    own = data.profiles or Profiles(np.zeros((1, 1)), {}, np.zeros(len(data), int))
    starts = own.starts[own.of_row]
    row, step = np.nonzero(starts < np.inf)
    return starts, {
        name: own.columns[name][own.of_row[row], step]
        if name in own.columns
        else data.columns[name][row]
        for name in names
    }


def _require_same_past(profiles: Profiles, earlier: LifeData, later: LifeData) -> None:
    """A unit that goes on brings its exposure with it, which its new row must count too."""
    old, new = continuations(earlier, later)
    before, after = profiles.take(old), profiles.take(len(earlier) + new)
    starts = np.hstack([x.starts[x.of_row] for x in (before, after)])
    for ages in np.minimum(starts * (1 + 1e-6), earlier.lower[old, None] * (1 - 1e-6)).T:
        was, now = before.at(ages), after.at(ages)
        for name in (x for x in was if np.any(was[x] != now[x])):
            serial = earlier.names.texts[old[np.argmax(was[name] != now[name])]]
            raise InputError(
                f"unit {serial} goes on from the earlier fit, but the new data give it another "
                f"past of {name}; give a --profile from age 0, or fit one file of all its spells"
            )
