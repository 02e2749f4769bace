"""A table on its way to being read: its columns, the flags, and the roles that are settled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TypedDict

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.models.lifetimes.designs import CensoringScheme
from raylife.reading.choices import Flags, Undecided
from raylife.reading.sheet import Column, Sheet, listed

type Roles = dict[str, Column]
AGES = ("time", "lower", "upper", "entry", "suspensions")
TALLIES = ("count", "removed", "at_risk", "inspected")
ROLES = (*AGES, *TALLIES, "status", "start", "end", "id")


class Options(TypedDict, total=False):
    """The flags of ``raylife fit`` that say how to read a file."""

    time: str | None
    status: str | None
    lower: str | None
    upper: str | None
    count: str | None
    entry: str | None
    removed: str | None
    suspensions: str | None
    at_risk: str | None
    inspected: str | None
    readouts: bool | None
    cumulative: bool | None
    id: str | None
    start: str | None
    end: str | None
    as_of: str | date | float | None
    unit: str | None
    date_order: str | None
    nevada: bool | None
    warranty: float | None
    wide: str | None
    cutoff: str | None
    profile: object
    mode: str | None
    ignore: str | Sequence[str] | None
    failed: str | int | None
    sheet: str | int | None
    rows: str | None
    decimal: str | None
    zero_before: float | None
    censored_below: int
    censored_above: int
    design: str | CensoringScheme | None
    repair_log: bool | None
    until: float | None
    since: str | date | None
    gaps: bool | None
    fails_at: float | None
    measure: str | None
    initial: float | None
    to_level: bool | None


@dataclass
class Table:
    """Columns ``aside`` are ignored or split the data, and those ``kept`` have an effect."""

    sheet: Sheet
    flags: Options
    roles: Roles = field(default_factory=dict)
    aside: list[Column] = field(default_factory=list)
    kept: list[Column] = field(default_factory=list)
    retired: np.ndarray | None = None  # the rows whose units left service unfailed
    other_ages: list[Flags] = field(default_factory=list)  # if the ages had weak evidence
    origins: Roles = field(default_factory=dict)  # of the columns that others were made from

    def spare(self, test: Callable[[Column], object] = bool, kept: bool = False) -> list[Column]:
        """The columns with no use so far that pass a test, and perhaps those with an effect."""
        used = {*self.roles.values(), *self.aside, *(() if kept else self.kept)}
        return [c for c in self.sheet.columns if c not in used and test(c)]

    def candidates(self, role: str, test: Callable[[Column], object]) -> list[Column]:
        return [self.roles[role]] if role in self.roles else self.spare(test, kept=True)

    def has(self, *roles: str) -> bool:
        """Whether any of these is settled."""
        return not self.roles.keys().isdisjoint(roles)

    def take(self, role: str, *tiers: list[Column]) -> None:
        """Give a role to the one column of the first tier that has any."""
        found = next(filter(None, tiers), [])
        if role in self.roles or not found:
            return
        if len(found) > 1:
            flag = role.replace("_", "-")
            raise Undecided(
                f"the columns {listed(found)} could each be the {flag}; choose with --{flag}",
                [{role: column.key} for column in found],
            )
        self.roles[role] = found[0]

    def note(self, words: str) -> None:
        self.sheet = self.sheet.noting(words)

    def warn(self, sentence: str) -> None:
        self.sheet = self.sheet.warning(sentence)


def unsure(column: Column, doubt: str, alternatives: Sequence[Flags]) -> InputError:
    """That a column may have a role, or else is to be ignored."""
    names = dict.fromkeys(f"--{next(iter(x)).replace('_', '-')}" for x in alternatives)
    return Undecided(
        f"column {column} may {doubt}; give {' or '.join([*names, '--ignore'])}",
        [*alternatives, {"ignore": column.key}],
    )
