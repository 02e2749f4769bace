"""Decides which column plays which role, and refuses where that would be a guess."""

from collections.abc import Iterable

import numpy as np

from raylife.models.errors import InputError, unknown
from raylife.reading.names import hints_at, role_of, words
from raylife.reading.numbers import is_numeric, sample_of
from raylife.reading.sheet import Column
from raylife.reading.status import is_binary, is_worded

type Roles = dict[str, Column]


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


def _listed(columns: Iterable[Column]) -> str:
    return ", ".join(map(str, list(columns)[:12]))


def _counts_rows(column: Column) -> bool:
    values = sample_of(column)
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


class _Chooser:
    def __init__(self, columns: list[Column], roles: Roles) -> None:
        self.roles, self._columns = roles, columns

    def spare(self, *named: str | None) -> list[Column]:
        """The columns not yet used, if given only those whose header has one of these roles."""
        free = [c for c in self._columns if c not in self.roles.values()]
        return [c for c in free if not named or (role_of(c.name) or hints_at(c.name)) in named]

    def take(self, role: str, *tiers: list[Column]) -> None:
        """Use the one column of the first tier that has any."""
        found = next(filter(None, tiers), [])
        if role in self.roles or not found:
            return
        if len(found) > 1:
            flag = role if role not in ("failures", "suspensions") else "time"
            raise InputError(
                f"the columns {_listed(found)} could each be the {flag}; choose with --{flag}"
            )
        self.roles[role] = found[0]

    def numeric(self, *named: str | None) -> list[Column]:
        return list(filter(is_numeric, self.spare(*named)))


def assign(columns: list[Column], given: Roles) -> Roles:
    """Roles are the column flags, and ``failures`` and ``suspensions`` for a pair of columns."""
    if len({id(column) for column in given.values()}) < len(given) and {*given} != {
        "lower",
        "upper",
    }:
        raise InputError("one column is given for two roles; name a different column for each")
    if "time" in given and given.keys() & {"lower", "upper"}:
        raise InputError("give either --time, or --lower and --upper")
    choose = _Chooser(columns, dict(given))
    roles = choose.roles
    if (
        len(columns) == 1
        and not given
        and role_of(columns[0].name) not in ("running", "lower", "upper")
    ):
        return {"time": columns[0]}
    choose.take("count", choose.spare("count"), _possible_counts(choose, "count" in given))
    choose.take("entry", [c for c in choose.numeric("entry")])
    choose.take("removed", choose.numeric("removed"))
    _times(choose)
    if "time" in roles or ("lower" in roles and not given.keys() & {"lower", "upper"}):
        _status(choose)
    if "status" in roles and "lower" in roles and "entry" not in roles:
        names = {words(roles[end].name)[0] for end in ("lower", "upper") if words(roles[end].name)}
        if names in ({"start", "stop"}, {"tstart", "tstop"}) and "lower" not in given:
            roles["entry"], roles["time"] = roles.pop("lower"), roles.pop("upper")  # as R has it
    return roles


def _possible_counts(choose: _Chooser, settled: bool) -> list[Column]:
    found = []
    for column in [] if settled or choose.spare("count") else choose.numeric("maybe count"):
        values = sample_of(column)
        if (
            _counts_rows(column)
            or np.any(values % 1 > 0)
            or len(words(column.name)) < len(column.name.split())
        ):
            continue
        if words(column.name)[0] != "n" and np.nanmin(values, initial=np.inf) > 10:
            raise InputError(
                f"column {column} may or may not count the units of each row; give "
                f"--count {column} or --ignore {column}"
            )
        found.append(column)
    return found


def _times(choose: _Chooser) -> None:
    roles = choose.roles
    if "time" in roles:
        return
    named = choose.spare("time")
    lower, upper = (
        [c for c in choose.spare(end) if is_numeric(c) or not named] for end in ("lower", "upper")
    )
    if roles.keys() & {"lower", "upper"} or (lower and upper and not named):
        choose.take("lower", lower)
        choose.take("upper", upper, named)
        if not roles.keys() >= {"lower", "upper"}:
            raise InputError("an interval needs both its ends; give --lower and --upper")
        return
    ends = list(filter(is_numeric, lower + upper))
    if ends and (named or len(choose.numeric("maybe time")) or len(choose.numeric()) == 1):
        raise InputError(
            f"column {ends[0]} may be one end of an interval, an age at entry, or neither; "
            "give --lower and --upper, or --time (with --entry if units entered late)"
        )
    likely = [c for c in choose.numeric("maybe time") if not is_binary(c)]
    failures, suspensions = (
        [c for c in choose.spare(role) if not is_binary(c) and (is_numeric(c) or c.blank.all())]
        for role in ("failed", "running")
    )
    if not named and not likely and suspensions and (failures or len(choose.spare()) == 1):
        choose.take("failures", failures)
        choose.take("suspensions", suspensions)
        return
    timed = [c for c in failures if "time" in c.name.lower()]
    others = [c for c in choose.numeric(None) if not is_binary(c)]
    unlike_rows = [c for c in others if not _counts_rows(c)]
    choose.take("time", named, timed + likely, unlike_rows, failures, others, choose.numeric(None))
    if "time" not in roles:
        raise InputError(
            f"none of the columns {_listed(choose.spare())} holds times; name it with --time"
        )


def _status(choose: _Chooser) -> None:
    roles = choose.roles
    if "status" in roles:
        return
    failed, running = choose.spare("failed"), choose.spare("running")
    if (
        "time" in roles
        and len(failed) == len(running) == 1
        and all(map(is_numeric, failed + running))
    ):
        roles["failures"], roles["suspensions"] = failed[0], running[0]  # counts at each time
        return
    worded = list(filter(is_worded, choose.spare()))
    coded = [c for c in choose.numeric("maybe status") if len(np.unique(sample_of(c))) <= 3]
    named = choose.spare("status")
    choose.take("status", [c for c in worded if c in named], worded, failed + running, named, coded)
    if "status" in roles or "time" not in roles:
        return
    headless = [c for c in choose.numeric(None) if c.name.isdigit() and not _counts_rows(c)]
    suspects = list(filter(is_binary, choose.spare())) + choose.numeric("maybe status")
    if suspect := next(iter(suspects + headless * roles["time"].name.isdigit()), None):
        raise InputError(
            f"column {suspect} may say which units failed; give --status {suspect} with --failed "
            f"and the code of a failure, or --ignore {suspect} if every time is a failure "
            "(or --decimal , if the comma is a decimal mark)"
        )
