"""Life data: every censoring scheme as one table of intervals."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Cells, Flags, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_number, require_whole
from raylife.models.data.names import UnitNames
from raylife.models.data.profiles import Profiles
from raylife.models.data.rows import KINDS, Rows
from raylife.models.data.validation import (
    MAX_UNITS,
    checked_cells,
    checked_cutoffs,
    checked_modes,
    number_column,
    refuse,
    refuse_bad_counts,
    refuse_disorder,
    validate,
)

MAX_ROWS = 50_000_000
INTERVAL_COLUMNS = ("lower", "upper", "count", "entry")


def column_variable(column: str) -> str:
    return f"x_{column}".replace("/", "_")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData:
    """Validated, immutable life data: each row is an interval (lower, upper].

    Parameters
    ----------
    lower, upper : array
        Equal ends are a failure, ``lower=0`` is left censored, and ``upper=inf`` is a unit still
        running. With no ``upper``, every time is a failure.
    count : int or array
        How many units share each row.
    entry : float or array
        The age at which each unit came under observation (left truncation).
    cutoff : float or array, optional
        The age past which the unit would never have entered the data (right truncation).
    mode : array of str, optional
        The cause of each failure, and "" where it is unknown or the unit is running.
    columns : dict, optional
        Conditions by name, for effects: a number or a label for each row.
    source, time_label : str
        For reports: where the data came from, and what to call their times.
    warnings : list of str
        What a reader must know of how they were read.
    warranty : float, optional
        The age past which no failure is recorded. It is the default ``limit`` of a forecast.

    Examples
    --------
    >>> import numpy as np
    >>> import raylife as rl
    >>> print(rl.LifeData([12, 0, 20, 50], [12, 5, 30, np.inf], count=[1, 2, 1, 6]))
    10 units: 1 failed, 2 left censored, 6 still running, 1 interval censored
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    cutoff: Floats | None
    mode: Cells | None
    columns: Mapping[str, Cells]
    source: str
    time_label: str
    warnings: tuple[str, ...]
    warranty: float | None
    # Which rows are spells that a later row of the same unit follows, if any are.
    resumed: Flags | None = None
    given_names: UnitNames | None = None
    # The conditions that change with age, if any do. `columns` has them at each row's recorded age.
    profiles: Profiles | None = None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike | None = None,
        *,
        count: ArrayLike = 1,
        entry: ArrayLike = 0,
        cutoff: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        source: str = "",
        time_label: str = "time",
        warnings: Iterable[str] = (),
        warranty: float | None = None,
    ) -> None:
        object.__setattr__(self, "warranty", warranty)
        object.__setattr__(self, "source", source)
        object.__setattr__(self, "time_label", time_label)
        object.__setattr__(self, "warnings", tuple(warnings))
        start = number_column("lower", lower)
        if not 0 < len(start) <= MAX_ROWS:
            raise InputError(f"the data have {len(start):,} rows; give from 1 to {MAX_ROWS:,}")
        end = start if upper is None else number_column("upper", upper, len(start))
        rows = Rows.of(
            start,
            end,
            number_column("count", count, len(start)),
            number_column("entry", entry, len(start)),
        )
        validate(rows)
        if rows.entry.any():  # seen alive at entry, so it failed after that
            rows = rows._replace(lower=np.maximum(rows.lower, rows.entry))
        cells = {
            name: checked_cells(name, x, len(start)) for name, x in dict(columns or {}).items()
        }
        ends, causes = checked_cutoffs(cutoff, rows), checked_modes(mode, rows)
        kept = rows.units > 0
        object.__setattr__(self, "cutoff", None if ends is None else ends[kept])
        object.__setattr__(self, "mode", None if causes is None else causes[kept])
        if not kept.all():
            object.__setattr__(self, "given_names", UnitNames(np.flatnonzero(kept) + 1))
            rows, cells = rows.take(kept), {name: x[kept] for name, x in cells.items()}
        object.__setattr__(self, "columns", cells)
        for name, column in zip(INTERVAL_COLUMNS, rows[:4], strict=True):
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    @classmethod
    def right_censored(
        cls, times: ArrayLike, failed: ArrayLike, *, count: ArrayLike = 1, entry: ArrayLike = 0
    ) -> Self:
        """Failures and units that are still running.

        Parameters
        ----------
        times : array
            The age of each unit when it failed, or when it was last seen.
        failed : array
            True or 1 for a failure, and false or 0 for a unit still running.
        count : int or array
            How many units share each row.
        entry : float or array
            The age at which each unit came under observation (left truncation).

        Returns
        -------
        LifeData
            A row for each time.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.right_censored([10, 20, 50], failed=[1, 1, 0]))
        3 units: 2 failed, 1 still running
        """
        ages = number_column("times", times)
        flags = number_column("failed", failed, len(ages))
        refuse((flags != 0) & (flags != 1), "failed", "the flag is {:g}; use 1 or 0", flags)
        return cls(ages, np.where(flags == 1, ages, np.inf), count=count, entry=entry)

    @classmethod
    def type_i(cls, times: ArrayLike, *, n: int, stop: float) -> Self:
        """A test that ended at a set time.

        Parameters
        ----------
        times : array
            The observed failure times.
        n : int
            The number of units on test.
        stop : float
            The time at which the test ends.

        Returns
        -------
        LifeData
            The failures, and the other units running at ``stop``.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.type_i([10, 20, 30], n=8, stop=40))
        8 units: 3 failed, 5 still running
        """
        ages = number_column("times", times)
        refuse(ages > stop, "lower", f"{{:g}} is after the stop at {stop:g}; correct one", ages)
        if n < len(ages):
            raise InputError(f"n={n} is fewer than the {len(ages)} failures; give all the units")
        count = np.append(np.ones(len(ages)), n - len(ages))
        return cls(np.append(ages, stop), np.append(ages, np.inf), count=count)

    @classmethod
    def type_ii(cls, times: ArrayLike, *, below: int = 0, above: int = 0) -> Self:
        """A test of which the first or the last failures went unseen, or both.

        Parameters
        ----------
        times : array
            The observed failure times.
        below : int
            The number of units that failed before the smallest time.
        above : int
            The number of units that outlived the largest.

        Returns
        -------
        LifeData
            The failures, and a row for the censored units on each side.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.type_ii([10, 20, 30], below=2, above=5))
        10 units: 3 failed, 2 left censored, 5 still running
        """
        return cls(times).with_censored(below=below, above=above)

    @classmethod
    def progressive(cls, times: ArrayLike, removed: ArrayLike) -> Self:
        """A test from which working units were withdrawn at each failure.

        Parameters
        ----------
        times : array
            The observed failure times.
        removed : list of int
            The number of working units withdrawn at each failure.

        Returns
        -------
        LifeData
            The failures, and the withdrawn units running at those times.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.progressive([10, 20, 30], removed=[2, 0, 3]))
        8 units: 3 failed, 5 still running
        """
        failures = cls(times).lower
        withdrawn = number_column("removed", removed, len(failures))
        refuse_bad_counts(withdrawn, "removed")
        upper = np.column_stack([failures, np.full(len(failures), np.inf)])
        count = np.column_stack([np.ones(len(failures)), withdrawn])
        return cls(np.repeat(failures, 2), upper.ravel(), count=count.ravel())

    @classmethod
    def adaptive_progressive(cls, times: ArrayLike, removed: ArrayLike, *, stop: float) -> Self:
        """A progressive test whose late withdrawals were put off (Ng, Kundu and Chan 2009).

        Parameters
        ----------
        times : array
            The observed failure times.
        removed : list of int
            The withdrawals that were planned for each failure.
        stop : float
            Withdrawals that were planned for failures after this time waited for the last one.

        Returns
        -------
        LifeData
            The failures, and the withdrawn units running at those times.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.adaptive_progressive([10, 20, 30], removed=[2, 1, 3], stop=15))
        9 units: 3 failed, 6 still running
        """
        failures = cls(times).lower
        refuse_disorder(
            failures, np.diff(failures) < 0, "the plan needs the failures in order; sort them"
        )
        planned = number_column("removed", removed, len(failures))
        refuse_bad_counts(planned, "removed")
        withdrawn = planned * (failures <= as_number(stop, "stop"))
        withdrawn[-1] += planned.sum() - withdrawn.sum()
        return cls.progressive(failures, withdrawn)

    @classmethod
    def first_failure(cls, times: ArrayLike, removed: ArrayLike = 0, *, size: int) -> Self:
        """The first failures in groups of units. At each, the rest of its group was withdrawn.

        Parameters
        ----------
        times : array
            The observed failure times.
        removed : int or list of int
            The number of other whole groups withdrawn at each failure.
        size : int
            The number of units in a group.

        Returns
        -------
        LifeData
            The failures, and the withdrawn units running at those times.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData.first_failure([10, 20, 30], size=4))
        12 units: 3 failed, 9 still running
        """
        require_whole("size", size, 1, MAX_UNITS)
        groups = number_column("removed", removed, len(cls(times)))
        refuse_bad_counts(groups, "removed")
        return cls.progressive(times, size * (groups + 1) - 1)

    @classmethod
    def records(cls, values: ArrayLike, *, lower: bool = False) -> Self:
        """Successive record values.

        Parameters
        ----------
        values : array
            The records, in the order in which they were set.
        lower : bool
            Whether they are lower records.

        Returns
        -------
        LifeData
            Each record is known to pass the one before. So an upper record enters late there, and a
            lower record has its cutoff there.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.LifeData.records([10, 20, 30]).entry.tolist()
        [0.0, 10.0, 20.0]
        """
        x = cls(values).lower
        if lower:
            refuse_disorder(x, np.diff(x) >= 0, "lower records must fall; give only the records")
            return cls(x, cutoff=np.r_[np.inf, x[:-1]])
        refuse_disorder(x, np.diff(x) <= 0, "upper records must rise; give only the records")
        return cls(x, entry=np.r_[0, x[:-1]])

    def with_censored(self, *, below: int = 0, above: int = 0) -> Self:
        """A copy with censored units added at either end.

        Parameters
        ----------
        below : int
            The number of units that failed before the smallest time.
        above : int
            The number of units that outlived the largest.

        Returns
        -------
        LifeData
            With a row more for each side that has units.

        Examples
        --------
        >>> import raylife as rl
        >>> print(rl.LifeData([10, 20, 30]).with_censored(above=5))
        8 units: 3 failed, 5 still running
        """
        for name, units in (("below", below), ("above", above)):
            if not (isinstance(units, Real) and 0 <= units <= MAX_UNITS and units == int(units)):
                raise InputError(f"{units!r} units censored {name}: give a whole number, 0 or more")
        if below == above == 0:
            return self
        if len(self.arrays()) > len(INTERVAL_COLUMNS):
            raise InputError(
                "added units would lack the other columns; give them rows of their own"
            )
        ends = np.concatenate([self.lower, self.upper])
        ends = ends[(ends > 0) & (ends < np.inf)]
        return type(self)(
            np.r_[0, self.lower, ends.max()],
            np.r_[ends.min(), self.upper, np.inf],
            count=np.r_[below, self.count, above],
            entry=np.r_[0, self.entry, 0],
            source=self.source and f"{self.source}; {below:,} added below and {above:,} above",
            time_label=self.time_label,
            warnings=self.warnings,
            warranty=self.warranty,
        ).named(self.names.padded(int(below > 0), int(above > 0)))

    def annotated(
        self, columns: Mapping[str, ArrayLike], warnings: Iterable[str], source: str = ""
    ) -> Self:
        """A copy with these columns and warnings, which spares validating the rows again."""
        data = copy.copy(self)
        vars(data).pop("_places", None)
        vars(data)["source"] = source or self.source
        vars(data)["warnings"] = tuple(warnings)
        vars(data)["columns"] = {
            name: checked_cells(name, x, len(self)) for name, x in columns.items()
        }
        return data

    def in_spells(self, resumed: Flags | None) -> Self:
        """A copy in which these running rows are not the last of their units."""
        data = copy.copy(self)
        vars(data).pop("_tally", None)
        vars(data)["resumed"] = resumed if resumed is not None and resumed.any() else None
        return data

    def under(self, profiles: Profiles | None) -> Self:
        """A copy whose rows follow these profiles. Those of one step are plain columns."""
        if not profiles:
            return self
        data = self.annotated({**self.columns, **profiles.at(self.rows.times())}, self.warnings)
        vars(data)["profiles"] = profiles if profiles.steps > 1 else None
        return data

    def named(self, names: UnitNames | None) -> Self:
        """A copy whose units have these names."""
        data = copy.copy(self)
        vars(data)["given_names"] = names
        return data

    @property
    def names(self) -> UnitNames:
        """Those from a file, or else the rows' positions."""
        return self.given_names or UnitNames.in_order(len(self))

    @property
    def units(self) -> Floats:
        """How many units end with each row."""
        return self.count if self.resumed is None else self.count * ~self.resumed

    @property
    def rows(self) -> Rows:
        """The intervals, each with the index of its conditions."""
        rows = Rows.of(self.lower, self.upper, self.count, self.entry)
        if self.cutoff is not None:
            rows = rows._replace(cutoff=self.cutoff)
        if self.mode is not None:
            rows = rows._replace(
                mode=(self.mode[:, None] == self.modes) @ np.arange(1, len(self.modes) + 1)
            )
        return rows._replace(place=self._places) if self.columns else rows

    @cached_property
    def modes(self) -> tuple[str, ...]:
        """The causes of failure, in the order in which they first appear."""
        return () if self.mode is None else tuple(filter(None, dict.fromkeys(self.mode.tolist())))

    @cached_property
    def _places(self) -> Integers:
        stepped = self.profiles.columns if self.profiles else {}
        keys = [x for name, x in self.columns.items() if name not in stepped]
        keys += [cast(Cells, self.profiles.of_row)] if self.profiles else []
        codes = [np.unique(x, return_inverse=True)[1] for x in keys]
        return np.unique(codes, axis=1, return_inverse=True)[1].ravel()

    @cached_property
    def _tally(self) -> dict[str, int]:
        kinds = {kind: int(self.units @ mask) for kind, mask in self.rows.masks().items()}
        return {"units": sum(kinds.values())} | kinds

    def arrays(self) -> dict[str, Cells]:
        """The columns, by the names that they have in a saved fit."""
        found: dict[str, Cells | None] = {x: getattr(self, x) for x in INTERVAL_COLUMNS}
        found |= {column_variable(name): cells for name, cells in self.columns.items()}
        found |= {"cutoff": self.cutoff, "mode": self.mode, "resumed": cast(Cells, self.resumed)}
        found |= {"profile": cast(Cells, self.profiles.of_row)} if self.profiles else {}
        return {name: cells for name, cells in found.items() if cells is not None}

    def summary(self) -> dict[str, int]:
        """Count the units.

        Returns
        -------
        dict
            The number of ``units``, and how many are ``failed``, ``left``, ``right`` and
            ``interval``.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.LifeData.type_ii([10, 20, 30], above=5).summary()
        {'units': 8, 'failed': 3, 'left': 0, 'right': 5, 'interval': 0}
        """
        return dict(self._tally)

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData) or self.columns.keys() != other.columns.keys():
            return False
        ours, theirs = (
            [*x.rows[:-1], x.units, np.asarray(x.modes), *(x.columns[n] for n in self.columns)]
            for x in (self, other)
        )
        mine, yours = (
            x.profiles and (x.profiles.lists(), x.profiles.of_row.tolist()) for x in (self, other)
        )
        return mine == yours and all(map(np.array_equal, ours, theirs))

    def __str__(self) -> str:
        if not self.count.any():
            return "no data"
        words = ("failed", "left censored", "still running", "interval censored")
        # Beside units that failed unseen, "0 failed" would mislead.
        always = (
            ("right",) if self._tally["left"] + self._tally["interval"] else ("failed", "right")
        )
        parts = [
            f"{self._tally[kind]:,} {word}"
            for kind, word in zip(KINDS, words, strict=True)
            if self._tally[kind] or kind in always
        ]
        if self.resumed is not None:
            parts.append(f"watched in {self.count.sum():,.0f} spells")
        elif late := int(self.count @ (self.entry > 0)):
            parts.append(f"{late:,} entered late")
        if cut := int(self.count @ (self.rows.cutoff < np.inf)):
            parts.append(f"{cut:,} seen only for failing by a cutoff")
        if self.profiles:
            size = len(self.profiles.starts)
            several = f" in {size:,} profiles" * (size > 1)
            parts.append(f"under changing {' and '.join(self.profiles.columns)}{several}")
        if self.modes:
            tally = np.bincount(self.rows.mode.astype(int), self.count * (self.upper < np.inf))
            named = zip((*self.modes, "an unknown mode"), np.roll(tally, -1), strict=True)
            parts += [f"{units:,.0f} by {mode}" for mode, units in named if units]
        units = self._tally["units"]
        return f"{units:,} unit{'s' * (units != 1)}: {', '.join(parts)}"

    def __repr__(self) -> str:
        return f"<LifeData of {self}>"


def no_units() -> LifeData:
    """The data of a law that is known without any: one row, which holds no unit."""
    data = LifeData([1.0], [np.inf])
    object.__setattr__(data, "count", np.zeros(1))
    return data


def no_data() -> LifeData:
    """Two units that have not yet run, whose posterior is the prior."""
    data = LifeData([1.0], [np.inf], count=2)
    object.__setattr__(data, "lower", np.zeros(1))
    return data
