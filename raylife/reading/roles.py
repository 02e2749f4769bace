"""Decides which column plays which role, and refuses where that would be a guess."""

import re
from collections.abc import Iterable

import numpy as np

from raylife.models.errors import InputError, unknown
from raylife.reading import status
from raylife.reading.names import hints_at, may_be_entry, may_count_units, role_of, unit_in, words
from raylife.reading.numbers import is_numeric, sample_of
from raylife.reading.sheet import Column

type Roles = dict[str, Column]

ROLES = ("time", "status", "lower", "upper", "count", "entry", "removed", "suspensions")
AGES = ("time", "lower", "upper", "entry", "suspensions")


def find(columns: list[Column], name: str) -> Column:
    """A column by its name, by that name less its unit, or by its position."""
    wanted = str(name).strip()
    tests = (
        lambda c: c.name == wanted,
        lambda c: c.name.lower() == wanted.lower(),
        lambda c: words(c.name) == words(wanted) != [],
        lambda c: str(columns.index(c) + 1) == wanted,
    )
    for test in tests:
        if len(found := list(filter(test, columns))) > 1:
            raise InputError(f"{len(found)} columns are called {wanted!r}; give its position")
        if found:
            return found[0]
    raise unknown("column", wanted, [column.name for column in columns])


def assign(columns: list[Column], given: Roles) -> Roles:
    """The column of each role in ``ROLES`` that the sheet has, starting from those ``given``."""
    if len({*given.values()}) < len(given) and {*given} != {"lower", "upper"}:
        raise InputError("one column is given for two roles; name a different column for each")
    if "time" in given and given.keys() & {"lower", "upper"}:
        raise InputError("give either --time, or --lower and --upper")
    alone = len(columns) == 1 and not given
    if alone and role_of(columns[0].name) not in ("running", "lower", "upper"):
        return {"time": columns[0]}
    chooser = _Chooser(columns, dict(given))
    chooser.counts_and_entry()
    chooser.times()
    chooser.status()
    roles = chooser.roles
    if roles.keys() >= {"status", "lower"} and not given.keys() & {"lower", "entry"}:
        ends = ["".join(words(roles[end].name)[:1]) for end in ("lower", "upper")]
        if ends in (["start", "stop"], ["tstart", "tstop"]):  # R's and lifelines' late entry
            roles["entry"], roles["time"] = roles.pop("lower"), roles.pop("upper")
    chooser.refuse_hidden_numbers()
    ages = [roles[role] for role in AGES if role in roles]
    if len({unit_in(column.name) for column in ages} - {None}) > 1:
        raise InputError(f"the columns {_listed(ages)} are in different units; convert them to one")
    return roles


def _listed(columns: Iterable[Column]) -> str:
    return ", ".join(map(str, list(columns)[:12]))


def _counts_rows(column: Column) -> bool:
    values = sample_of(column)
    return len(values) > 2 and values[0] < 3 and bool(np.all(np.diff(values) == 1))


def _holds_years(column: Column) -> bool:
    values = sample_of(column)
    return bool(np.all((values > 1900) & (values < 2100) & (values % 1 == 0)))


def _unsure(column: Column, doubt: str, remedy: str) -> InputError:
    return InputError(f"column {column} may {doubt}; give {remedy}, or --ignore {column} if not")


class _Chooser:
    def __init__(self, columns: list[Column], roles: Roles) -> None:
        self.roles, self._columns = roles, columns

    def _spare(self, *named: str | None) -> list[Column]:
        """The columns not yet used; if roles are named, only those whose header has one."""
        free = [c for c in self._columns if c not in self.roles.values()]
        return [c for c in free if not named or (role_of(c.name) or hints_at(c.name)) in named]

    def _numeric(self, *named: str | None) -> list[Column]:
        return list(filter(is_numeric, self._spare(*named)))

    def _amounts(self, *named: str | None) -> list[Column]:
        """Numeric columns that are not flags."""
        return [c for c in self._numeric(*named) if not status.is_binary(c)]

    def _take(self, role: str, *tiers: list[Column]) -> None:
        """Use the one column of the first tier that has any."""
        found = next(filter(None, tiers), [])
        if role in self.roles or not found:
            return
        if len(found) > 1:
            raise InputError(
                f"the columns {_listed(found)} could each be the {role}; choose with --{role}"
            )
        self.roles[role] = found[0]

    def counts_and_entry(self) -> None:
        self._take("count", self._spare("count"))
        if "count" not in self.roles:
            self._take("count", list(filter(self._is_count, self._numeric("maybe count"))))
        for role, is_doubtful in (("entry", _counts_rows), ("removed", _holds_years)):
            for column in self._numeric(role) * (role not in self.roles):
                if is_doubtful(column) and sample_of(column)[0]:
                    raise _unsure(column, f"be the {role} of each row", f"--{role} {column}")
            self._take(role, self._numeric(role))

    def _is_count(self, column: Column) -> bool:
        values, name = sample_of(column), words(column.name)
        is_measure = name[:1] in (["weight"], ["wt"])
        if np.any(values % 1 > 0) or (_counts_rows(column) and name in ([], ["number"], ["num"])):
            return False
        least = np.nanmin(values, initial=np.inf)
        if _counts_rows(column) or least > (
            1 if is_measure else 10 if len(name) < 2 and name != ["n"] else np.inf
        ):
            raise _unsure(column, "count the units of each row", f"--count {column}")
        return True

    def times(self) -> None:
        if "time" not in self.roles and not self._interval() and not self._pair():
            self._single_time()

    def _interval(self) -> bool:
        named = self._spare("time")
        lower, upper = (
            [c for c in self._spare(end) if is_numeric(c) or not named]
            for end in ("lower", "upper")
        )
        inspected = [c for c in lower if "last" in words(c.name)]
        if (
            self.roles.keys() & {"lower", "upper"}
            or (lower and upper and not named)
            or (inspected and named)
        ):
            self._take("lower", lower)
            self._take("upper", upper, named)
            if not self.roles.keys() >= {"lower", "upper"}:
                raise InputError("an interval needs both its ends; give --lower and --upper")
            return True
        if ends := list(filter(is_numeric, lower + upper)):
            raise InputError(
                f"column {ends[0]} may be one end of an interval, an age at entry, or neither; "
                "give --lower and --upper, or --time (with --entry if units entered late)"
            )
        return False

    def _pair(self) -> bool:
        """A column of failure times beside one of suspension times."""
        timed = self._spare("time", "unit")
        running = self._amounts("running") or [c for c in self._spare("running") if c.blank.all()]
        failed = self._amounts("failed") or [c for c in self._spare("failed") if c.blank.all()]
        if (
            running
            and len(timed) == 1
            and not failed
            and re.search("fail|ttf", timed[0].name, re.I)
        ):
            # Under "time to failure", a full column of suspensions could as well be counts.
            is_ragged = timed[0].blank.any() or running[0].blank.any()
            failed, timed = (timed, []) if is_ragged else ([], timed)
        if timed or not running or not (failed or len(self._spare()) == 1):
            return False
        self._take("time", failed)
        self._take("suspensions", running)
        return True

    def _single_time(self) -> None:
        failed = self._amounts("failed")
        likely = [
            c for c in self._amounts("unit") if not (_holds_years(c) and "y" in c.name.lower()[:1])
        ]
        likely += [c for c in failed if "time" in c.name.lower()]
        weak = [c for c in self._amounts("maybe time") if not _holds_years(c)]
        others = [c for c in self._amounts(None) if not _counts_rows(c)]
        self._take(
            "time",
            self._spare("time"),
            likely,
            weak + others,
            failed,
            self._numeric(None, "unit", "maybe time"),
        )
        if "time" not in self.roles:
            raise InputError(
                f"none of the columns {_listed(self._spare())} holds times; name it with --time"
            )
        if role_of(self.roles["time"].name) == "failed":
            for column in (
                c for c in self._amounts(None) if c.blank.any() or self.roles["time"].blank.any()
            ):
                raise _unsure(column, "hold the times of running units", f"--suspensions {column}")

    def status(self) -> None:
        roles = self.roles
        if "suspensions" in roles:
            return
        failed, running, named = (
            self._spare("failed"),
            self._spare("running"),
            self._spare("status"),
        )
        are_counts = len(failed) == len(running) == 1 and all(map(is_numeric, failed + running))
        if are_counts and "time" in roles and not roles.keys() & {"status", "count"}:
            roles["count"], roles["removed"] = failed[0], running[0]  # a life table
            return
        worded = list(filter(status.is_worded, self._spare()))
        flags = [
            c for c in failed + running if c not in self._amounts() or len(status.codes(c)) < 3
        ]
        coded = [c for c in self._numeric("maybe status") if len(np.unique(sample_of(c))) <= 3]
        plain = [c for c in named if c in worded or is_numeric(c)]
        self._take("status", [c for c in plain if c in worded], flags, plain, worded, named, coded)
        for column in self._amounts("failed") * ("count" not in roles):
            raise _unsure(
                column,
                "count units, or hold codes",
                f"--count {column}, --status {column} with --failed",
            )
        if "status" not in roles and "time" in roles:
            self._refuse_hidden_status()

    def refuse_hidden_numbers(self) -> None:
        """Leaving out a column of counts or of entry ages would change the data."""
        for column in self._numeric():
            is_whole = not np.any(sample_of(column) % 1 > 0)
            if "count" not in self.roles and may_count_units(column.name) and is_whole:
                raise _unsure(column, "count the units of each row", f"--count {column}")
            if "entry" not in self.roles and may_be_entry(column.name):
                raise _unsure(column, "be the age at entry", f"--entry {column}")

    def _refuse_hidden_status(self) -> None:
        """With no status every time is a failure, so nothing else may look like one."""
        for column in self._amounts("running"):
            remedy = f"--suspensions {column} for times, --removed {column} for counts, "
            remedy += f"--status {column} for codes"
            raise _unsure(column, "tell of running units", remedy)
        if self.roles["time"].name.isdigit():
            unnamed = [c for c in self._numeric(None) if c.name.isdigit() and not _counts_rows(c)]
            for column in unnamed:
                remedy = f"--status {column} with --failed, --count {column}, "
                remedy += "--decimal , if its comma is a decimal mark"
                raise _unsure(column, "say which units failed, or how many", remedy)
        unlabelled = [c for c in self._spare() if c not in self._spare("label", "group")]
        for column in [*filter(status.may_be_status, unlabelled), *self._numeric("maybe status")]:
            raise _unsure(column, "say which units failed", f"--status {column} with --failed")
