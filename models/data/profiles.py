"""Conditions that change in steps as a unit ages."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Cells, Floats, Index, Integers
from raylife.inference.core.errors import InputError

MAX_STEPS = 100


class Profiles(NamedTuple):
    """``starts`` and each of the ``columns`` have the shape (profile, step).

    A step holds from just after its start until the next one's, and the last never ends. A short
    profile is padded with its last values, at an infinite start. ``of_row`` is each row's profile.
    """

    starts: Floats
    columns: Mapping[str, Cells]
    of_row: Integers

    @classmethod
    def of_steps(
        cls, owner: Integers, starts: Floats, columns: Mapping[str, Cells], of_row: Integers
    ) -> "Profiles":
        """From a line for each step, in order of ``owner`` and then of age.

        Steps that change nothing and profiles that no row follows are dropped, and equal profiles
        become one.
        """
        codes = np.array([np.unique(x, return_inverse=True)[1] for x in columns.values()])
        is_new = np.r_[True, np.diff([owner, *codes]).any(axis=0)]
        line = np.flatnonzero(is_new & np.isin(owner, of_row))
        owners, first, sizes = np.unique(owner[line], return_index=True, return_counts=True)
        if sizes.max() > MAX_STEPS:
            raise InputError(
                f"a unit goes through {sizes.max():,} steps, and the limit is {MAX_STEPS}; merge "
                "steps of nearly the same stress"
            )
        step = np.arange(sizes.max())
        table = line[first[:, None] + np.minimum(step, sizes[:, None] - 1)]
        ages = np.where(step < sizes[:, None], starts[table], np.inf)
        keys = np.hstack([ages, *codes[:, table]])
        _, kept, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        cells = {name: x[table[kept]] for name, x in columns.items()}
        return cls(ages[kept], cells, same.ravel()[owners.searchsorted(of_row)])

    @classmethod
    def of_lists(
        cls, lists: Sequence[Mapping[str, Sequence[object]]], of_row: Cells | Integers
    ) -> "Profiles":
        """The inverse of :meth:`lists`."""
        owner = np.repeat(range(len(lists)), [len(x[""]) for x in lists])
        columns = {name: np.array([y for x in lists for y in x[name]]) for name in lists[0]}
        return cls.of_steps(owner, columns.pop(""), columns, of_row.astype(int))

    def lists(self) -> list[dict[str, list[object]]]:
        """Each profile as plain values. Its starts are under the empty name, as no column is."""
        whole = {"": self.starts, **self.columns}
        return [
            {name: x[i, ages < np.inf].tolist() for name, x in whole.items()}
            for i, ages in enumerate(self.starts)
        ]

    @property
    def steps(self) -> int:
        return self.starts.shape[1]

    def take(self, rows: Index) -> "Profiles":
        return self._replace(of_row=self.of_row[rows])

    def at(self, ages: Floats) -> dict[str, Cells]:
        """Each row's conditions just before its age."""
        step = (self.starts[self.of_row, 1:] < ages[:, None]).sum(axis=1)
        return {name: x[self.of_row, step] for name, x in self.columns.items()}
