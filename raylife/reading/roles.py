"""Decides which column plays which role, and refuses where that would be a guess."""

import re

import numpy as np

from raylife.inference.core.errors import InputError, unknown
from raylife.reading import status
from raylife.reading.names import hints_at, may_be_entry, may_be_life, role_of, topic_of, words
from raylife.reading.numbers import (
    counts_rows,
    holds_clock_times,
    holds_dates,
    holds_years,
    is_numeric,
    sample_of,
)
from raylife.reading.sheet import Column, listed

type Roles = dict[str, Column]

ROLES = ("time", "status", "lower", "upper", "count", "entry", "removed", "suspensions", "at_risk")
AGES = ("time", "lower", "upper", "entry", "suspensions")


def find(columns: list[Column], name: str) -> Column:
    """A column by its name, by that name less its unit, or by its position."""
    wanted = str(name).strip()
    tests = (
        lambda c: c.name == wanted,
        lambda c: c.name.lower() == wanted.lower(),
        lambda c: words(c.name) == words(wanted) != [],
        lambda c: str(columns.index(c) + 1) == wanted,
        lambda c: wanted.lower() in re.findall(r"[(\[](.*?)[)\]]", c.name.lower()),
    )
    for test in tests:
        if len(found := list(filter(test, columns))) > 1:
            raise InputError(f"{len(found)} columns are called {wanted!r}; give its position")
        if found:
            return found[0]
    raise unknown("column", wanted, [column.name for column in columns])


def assign(columns: list[Column], given: Roles, failed: str | None) -> Roles:
    """The column of each role in ``ROLES`` that the sheet has, starting from those ``given``."""
    if len({*given.values()}) < len(given) and {*given} != {"lower", "upper"}:
        raise InputError("one column is given for two roles; name a different column for each")
    if "time" in given and given.keys() & {"lower", "upper"}:
        raise InputError("give either --time, or --lower and --upper")
    alone = len(columns) == 1 and not given
    if alone and role_of(columns[0].name) not in ("running", "lower", "upper"):
        return {"time": columns[0]}
    chooser = _Chooser(columns, dict(given))
    chooser.life_table()
    chooser.counts_and_entry()
    chooser.times()
    chooser.status(failed)
    roles = chooser.roles
    if roles.keys() >= {"status", "lower"} and not given.keys() & {"lower", "entry"}:
        _settle_start_and_stop(roles)
    return roles


def _settle_start_and_stop(roles: Roles) -> None:
    """R and lifelines mean late entry by these names, but no unit can leave as it enters."""
    start, stop, codes = roles["lower"], roles["upper"], roles["status"]
    if ["".join(words(c.name)[:1]) for c in (start, stop)] not in (
        ["start", "stop"],
        ["tstart", "tstop"],
    ):
        return
    equal = start.cells() == stop.cells()
    if not equal.any():
        roles["entry"], roles["time"] = roles.pop("lower"), roles.pop("upper")
    elif np.isin(codes.cells()[equal], codes.cells()[~equal]).any():
        stop.refuse(
            equal,
            f"a unit cannot leave as it enters; give --lower {start} --upper {stop} --ignore "
            f"{codes} for intervals, or --entry {start} --time {stop} for late entry",
        )


def unsure(column: Column, doubt: str, remedy: str) -> InputError:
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
            raise self._ambiguous(role, found)
        self.roles[role] = found[0]

    def _ambiguous(self, role: str, found: list[Column]) -> InputError:
        remedy = f"choose with --{role.replace('_', '-')}"
        if len({column.name for column in found}) < len(found):
            remedy += " and a column's position"
        if role == "time":
            remedy += ", or give --time all if every cell is a lifetime"
        return InputError(f"the columns {listed(found)} could each be the {role}; {remedy}")

    def life_table(self) -> None:
        """Numbers at risk, with the failures among them."""
        # Where each row is one unit, its place in the order adds nothing.
        tallies = [
            column
            for column in self._numeric("at_risk", "maybe count", None)
            if not np.all((sample_of(column) <= len(column.rows)) & (sample_of(column) % 1 == 0))
        ]
        self._take("at_risk", [c for c in tallies if role_of(c.name) == "at_risk"])
        for failed in self._numeric("failed")[:1] * (not self.roles.keys() & {"at_risk", "count"}):
            unnamed = [c for c in self._spare(None, "maybe count") if c in tallies]
            self._take("at_risk", [c for c in unnamed if _falls_by(c, failed)])
        if "at_risk" not in self.roles:
            return
        self._take("count", self._spare("failed"), self._spare("count"))
        if "count" not in self.roles:
            remedy = "--count and the column of failures"
            raise unsure(self.roles["at_risk"], "hold the numbers at risk in a life table", remedy)
        self._take("removed", self._numeric("running"), self._numeric("removed"))
        # Such tables come with the survival curve and its bounds, which are no times.
        curves = [
            column
            for column in self._numeric()
            if re.search(r"surv|lower|upper|conf|\bci\b", column.name, re.IGNORECASE)
            and not np.any(sample_of(column) > 1)
        ]
        self._columns = [column for column in self._columns if column not in curves]

    def counts_and_entry(self) -> None:
        self._take("count", self._spare("count"))
        if "count" not in self.roles:
            self._take("count", list(filter(self._is_count, self._numeric("maybe count"))))
        # Thousands "removed" in every row are more likely years, dates or readings of a meter.
        doubts = {"entry": counts_rows, "removed": lambda c: bool(np.all(sample_of(c) > 1900))}
        for role, is_doubtful in doubts.items():
            for column in self._numeric(role) * (role not in self.roles):
                if is_doubtful(column) and sample_of(column)[0]:
                    raise unsure(column, f"be the {role} of each row", f"--{role} {column}")
            self._take(role, self._numeric(role))

    def _is_count(self, column: Column) -> bool:
        values, name = sample_of(column), words(column.name)
        is_measure = name[:1] in (["weight"], ["wt"])
        if np.any(values % 1 > 0) or (counts_rows(column) and name in ([], ["number"], ["num"])):
            return False
        least = np.nanmin(values, initial=np.inf)
        if counts_rows(column) or least > (
            1 if is_measure else 10 if len(name) < 2 and name != ["n"] else np.inf
        ):
            remedy = f"--count {column}, --at-risk {column} in a life table"
            raise unsure(column, "count the units of each row", remedy)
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
            is_given = self.roles.keys() & {"lower", "upper"}
            self._take("lower", lower)
            self._take("upper", upper, named)
            if not self.roles.keys() >= {"lower", "upper"}:
                raise InputError("an interval needs both its ends; give --lower and --upper")
            start, end = self.roles["lower"], self.roles["upper"]
            is_yearly = holds_years(start) and not re.match("lower|left", start.name.lower())
            if not is_given and (holds_dates(start) or holds_clock_times(start) or is_yearly):
                if holds_dates(start) and self._amounts("unit", "maybe time"):
                    del self.roles["lower"], self.roles["upper"]
                    return False
                raise _no_ages([start, end], "--time, or --lower and --upper if these are ages")
            return True
        if ends := [c for c in lower + upper if is_numeric(c) and not holds_clock_times(c)]:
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
        if (
            timed
            or "at_risk" in self.roles
            or not running
            or not (failed or len(self._spare()) == 1)
        ):
            return False
        self._take("time", failed)
        self._take("suspensions", running)
        return True

    def _single_time(self) -> None:
        failed = self._amounts("failed")
        likely = [
            c for c in self._amounts("unit") if not (holds_years(c) and "y" in c.name.lower()[:1])
        ]
        likely += [c for c in failed if "time" in c.name.lower()]
        weak = [c for c in self._amounts("maybe time") if not holds_years(c)]
        others = [c for c in self._amounts(None) if not counts_rows(c) and not holds_dates(c)]
        if any(not role_of(c.name) and not topic_of(c.name) for c in weak):  # "Operating hours"
            weak, others = ([c for c in x if not topic_of(c.name)] for x in (weak, others))
        self._take(
            "time",
            self._spare("time"),
            likely,
            weak + [c for c in others if topic_of(c.name) not in ("a label", "a group")],
            others if len(others) > 1 or not failed else [],
            failed,
            self._numeric(None, "unit", "maybe time"),
        )
        self._refuse_dates()
        if "time" not in self.roles:
            raise InputError(
                f"none of the columns {listed(self._spare())} holds times; name it with --time"
            )
        self._refuse_other_times()
        if role_of(self.roles["time"].name) == "failed":
            for column in (
                c for c in self._amounts(None) if c.blank.any() or self.roles["time"].blank.any()
            ):
                raise unsure(column, "hold the times of running units", f"--suspensions {column}")

    def _refuse_dates(self) -> None:
        """Beside dates, a number that nothing calls an age is more likely the unit's own."""
        dates, time = list(filter(holds_dates, self._columns)), self.roles.get("time")
        if not dates:
            return
        if time is not None:
            is_named = role_of(time.name) in ("time", "unit", "failed", "maybe time") or (
                hints_at(time.name) == "maybe time" or re.search(r"[(\[]", time.name)
            )
            is_serial = self._columns.index(time) < self._columns.index(dates[0]) and not np.any(
                sample_of(time) % 1 > 0
            )
            is_moment = time in dates or (holds_clock_times(time) and words(time.name) == ["time"])
            is_other = len(dates) > 1 or is_serial or counts_rows(time) or topic_of(time.name)
            if not is_moment and (is_named or not is_other):
                return
        raise _no_ages(dates, "--time")

    def _refuse_other_times(self) -> None:
        time = self.roles["time"]
        if counts_rows(time) and not time.name.isdigit():
            if self.roles.keys() & {"count", "at_risk"} or self._amounts("failed"):
                return  # the periods of a life table
            if role_of(time.name) is None and hints_at(time.name) is None:
                raise InputError(f"column {time} may only number the rows; give --time to be sure")
        is_serial = topic_of(time.name) == "a label" and len(words(time.name)) == 1
        if is_serial and np.all(np.diff(ages := sample_of(time)) > 0) and not np.any(ages % 1):
            raise InputError(f"column {time} may only number the units; give --time to be sure")
        tally = self.roles.get("count")
        if topic_of(time.name) == "a measurement" and tally and np.all(sample_of(tally) > 1000):
            raise self._ambiguous("time", [time, tally])  # in fatigue tests, N is the life
        is_weak = counts_rows(time) or holds_clock_times(time)
        is_life = re.compile(r"fail|life|ttf|event|surviv|state|f or s", re.IGNORECASE).search
        candidates = [
            column
            for column in self._amounts("unit", "maybe time", *[None] * is_weak)
            if (is_weak or (role_of(column.name) != "maybe time" and may_be_life(column.name)))
            and topic_of(column.name) is None
            and not may_be_entry(column.name)
            and (is_life(column.name) or not is_life(time.name))
            and _is_another_scale(column, time)
        ]
        if candidates:
            raise self._ambiguous("time", [time, *candidates])

    def status(self, code: str | None) -> None:
        roles = self.roles
        if roles.keys() & {"suspensions", "at_risk"}:
            return
        failed, running, named = (
            self._spare("failed"),
            self._spare("running"),
            self._spare("status"),
        )
        are_counts = len(failed) == len(running) == 1 and all(map(is_numeric, failed + running))
        if are_counts and not roles.keys() & {"status", "count"}:
            are_left = _are_survivors(running[0], failed[0])
            roles["count"], roles["at_risk" if are_left else "removed"] = failed[0], running[0]
            return
        worded = list(filter(status.is_worded, self._spare()))
        flags = [c for c in failed + running if code or c not in self._amounts() or _is_coded(c)]
        coded = [c for c in self._numeric("maybe status") if len(np.unique(sample_of(c))) <= 3]
        plain = [c for c in named if c in worded or is_numeric(c)]
        self._take("status", [c for c in plain if c in worded], flags, plain, worded, named, coded)
        if code and "status" not in roles:
            holders = self._spare(None, "maybe status")
            self._take(
                "status", [c for c in holders if code in status.codes(c) and not counts_rows(c)]
            )
        if "lower" in roles and "status" not in roles:  # R's codes for intervals end at 3
            self._take("count", [c for c in self._amounts("failed") if np.any(sample_of(c) > 3)])
        for column in self._amounts("failed") * ("count" not in roles):
            raise unsure(
                column,
                "count units, or hold codes",
                f"--count {column}, --status {column} with --failed",
            )


def _is_coded(column: Column) -> bool:
    return len(status.codes(column)) < 3 and not np.any(sample_of(column) > 2)


def _no_ages(dates: list[Column], flags: str) -> InputError:
    return InputError(
        f"there are dates or times of day in {listed(dates)}, and no column is clearly an age; "
        f"give --start and --end for ages between two dates, or add a column of ages, or name it "
        f"with {flags}"
    )


def _is_another_scale(column: Column, time: Column) -> bool:
    """Unlike a calendar, a setting of the test, or the same times in another unit."""
    values, ages = sample_of(column), sample_of(time)
    if holds_years(column) or counts_rows(column) or (len(values) > 1 and np.ptp(values) == 0):
        return False
    if re.fullmatch(r"(?i)(year|month|week|day)", column.name) and not np.any(values > 53):
        return False
    return not (len(ages) > 1 and np.allclose(values * ages.sum(), ages * values.sum(), rtol=0.02))


def _falls_by(column: Column, failed: Column) -> bool:
    """Whether a column loses each row's failures, as the numbers at risk do."""
    drops, failures = -np.diff(sample_of(column)), sample_of(failed)[:-1]
    if len(drops) != len(failures) or len(drops) < 2 or not failures.any():
        return False
    is_exact = np.array_equal(drops, failures)
    if status.is_binary(failed):  # the rows may then be single units, or groups of them
        if is_exact and role_of(column.name) == "maybe count":
            raise unsure(
                column, "hold the numbers at risk", f"--at-risk {column}, --count {column}"
            )
        return False
    return is_exact


def _are_survivors(running: Column, failed: Column) -> bool:
    """Whether a column counts all the units that are left, and not those withdrawn in each row."""
    left, failures = sample_of(running), sample_of(failed)
    if len(left) != len(failures) or len(left) < 2 or not failures[1:].any():
        return False
    lost = -np.diff(left) - failures[1:]
    if re.search("surviv|alive|running|unfailed", running.name, re.IGNORECASE) and np.all(
        lost >= 0
    ):
        if lost.any():
            remedy = f"--at-risk {running} if so, --removed {running} with --count {failed}"
            raise unsure(running, "count all the units left, not those withdrawn", remedy)
        return True
    return False
