"""Where the ages are. Each layout proposes the readings that a table allows, with their evidence.

The best is used if it stands alone. Otherwise all are offered.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from enum import IntEnum
from itertools import combinations, product
from typing import NamedTuple, cast

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading import status
from raylife.kinds.lifetimes.reading.histories import may_name_units
from raylife.kinds.lifetimes.reading.table import Roles, Table
from raylife.reading import units
from raylife.reading.cells import is_no_date
from raylife.reading.choices import Undecided
from raylife.reading.dates import readings
from raylife.reading.numbers import is_open
from raylife.reading.sheet import Column, Type, listed
from raylife.reading.vocabulary import Sense as S

_PLACES = {"time", "lower", "upper", "suspensions", "start", "end"}
_OF_LIFE = S.AGE | S.USE | S.FAILURE | S.NAME | S.STATUS | S.INSPECTION | S.BETWEEN | S.CUMULATIVE
_NO_AGE = S.OTHER | S.DATE | S.ENTRY | S.COUNT | S.AT_RISK | S.SURVIVOR | S.START | S.LOWER
_BRIEF = 0.01  # of the time between a unit's dates, as a repair is and a life is not


class Evidence(IntEnum):
    NONE = 0  # it can only be offered
    SOLE = 1  # the header is about something else, but the table has no other numbers
    OPEN = 2  # the header is unknown, or has unknown words
    DATED = 3
    AGED = 4  # as "Age (days)", which beside "Time" is a patient's
    NAMED = 5
    LIFE = 6  # as "Hours to failure"
    SURE = 7


class Proposal(NamedTuple):
    evidence: Evidence
    roles: Mapping[str, Column | str]


def as_age(column: Column) -> Evidence:
    """How well a column's header and cells show it to hold the ages."""
    name = column.heading
    is_named = name.means(S.TIME | S.LIFE | S.UNIT, _OF_LIFE) or "state" in name.words[:1]
    if name.unit and ("of" in name.words or not units.converts(name.unit, "days")):
        is_named |= name.means(S.UNIT, S.NUMBER | S.COUNT | S.USE)  # as in "Cycle count"
    is_named &= name.says(S.AGE)
    is_named |= "since" in name.words and name.means(S.UNIT, S.START | S.SUPPLY | S.TIME)
    # Whatever is counted, as in "Pages between failures".
    is_counted = len(name.words) > 2 and name.words[1] in ("to", "between", "until", "before")
    is_named |= is_counted and bool(name.senses[-1] & S.FAILURE) and not name.senses[0]
    if not column.is_numeric or status.is_flag(column):
        is_spoilt = column.type is not Type.DATES and name.means(S.TIME | S.LIFE, S.UNIT)
        return Evidence.OPEN if is_spoilt else Evidence.NONE
    if name.unit == "years" and column.holds_years:
        return Evidence.SOLE
    if is_named and not (_is_calendar(column) or column.holds_clock_times):
        if name.says(S.LIFE | S.FAILURE | S.STATUS):
            return Evidence.LIFE
        return Evidence.AGED if name.says(S.AMOUNT) and not name.says(S.TIME) else Evidence.NAMED
    if name.says(_NO_AGE) and not is_named and not name.says(S.USE & ~S.OTHER):
        return Evidence.NONE
    if name.says(S.OTHER) or (
        (column.counts_rows or column.holds_clock_times) and not name.says(S.AGE)
    ):
        return Evidence.NONE
    if name.means(S.AMOUNT, _OF_LIFE) and name.says(S.FAILURE | S.USE | S.INSPECTION):
        return Evidence.NAMED
    is_other = name.says(~S.FILLER & ~S.USE) and not name.says(S.AGE)
    return (
        Evidence.SOLE
        if is_other or (column.holds_years and len(column.rows) > 2)
        else Evidence.OPEN
    )


def _is_calendar(column: Column) -> bool:
    """Or a setting of the test, as a "Month" of 1, 2, 3 or the same "Hours" in every row."""
    if column.heading.says(S.TIME | S.LIFE | S.FAILURE | S.AMOUNT):
        return False
    is_period = re.fullmatch("(?i)year|month|week|day", column.name) and column.sample.max() < 54
    is_constant = len(column.levels) == 1 < len(column.rows)
    return bool(is_period or column.counts_rows or is_constant)


def _ages(table: Table) -> Iterator[Proposal]:
    def is_possible(c: Column) -> bool:
        # One word may be misjudged, so times can always be offered. A cost cannot.
        is_other = c.heading.says(S.OTHER) and not (c.heading.unit and c.heading.says(S.USE))
        return as_age(c) > 0 or (c.is_numeric and not (status.is_flag(c) or is_other))

    columns = table.spare(is_possible)
    columns = columns if any(map(as_age, columns)) else table.spare(is_possible, kept=True)
    is_hinted = any(
        c.heading.says(S.AGE & ~S.AMOUNT) and as_age(c) > Evidence.SOLE for c in columns
    )
    is_contested = (
        sum(as_age(c) > Evidence.SOLE or c.heading.says(S.MEASUREMENT) for c in columns) > 1
    )
    if is_hinted:
        columns = [
            c for c in columns if c.heading.says(S.AGE) or not c.heading.says(S.NAME | S.GROUP)
        ]
    dates = table.spare(lambda c: c.type is Type.DATES)
    failures = [c for c in columns if c.heading.means(S.FAILURE)]
    failures *= not any(c.heading.says(S.AGE) for c in columns)
    told: list[Column] = []
    for column in sorted(columns, key=lambda c: (not c.heading.says(S.TIME), not c.heading.unit)):
        name, evidence = column.heading, as_age(column)
        if any(_is_in_proportion(column, other) for other in told):
            continue
        told += [column] * name.says(S.AGE)
        # With no time named, failure times come first, and then such as a strength.
        is_next = column in failures if failures else name.says(S.MEASUREMENT)
        if evidence is Evidence.SOLE and not is_hinted and is_next:
            evidence = Evidence.OPEN
        # A bare "Age" may be a patient's, where another column has a unit of time.
        is_timed = any(c.heading.unit and as_age(c) is Evidence.OPEN for c in columns)
        if evidence is Evidence.AGED and not name.unit and "age" in name.words and is_timed:
            evidence = Evidence.OPEN
        is_unnamed = not name.says(S.AGE | S.FAILURE) and not is_contested
        if is_unnamed and _may_be_serial(table, column, dates):
            evidence = Evidence.NONE
        yield Proposal(evidence, {"time": column})


def _is_in_proportion(column: Column, other: Column) -> bool:
    """As the same ages in another unit are."""
    a, b = column.sample, other.sample
    return column.heading.says(S.AGE) and len(a) > 1 and np.allclose(a * b.sum(), b * a.sum(), 0.02)


def _may_be_serial(table: Table, column: Column, dates: list[Column]) -> bool:
    place = table.sheet.columns.index
    leads = column.is_whole and bool(dates) and place(column) < place(dates[0])
    rises = column.is_whole and bool(np.all(np.diff(column.sample) > 0))
    return len(dates) > 1 or leads or (column.heading.says(S.NAME) and (rises or bool(dates)))


def _two_columns(table: Table) -> Iterator[Proposal]:
    """Failure times beside suspension times."""

    def holds(sense: S, beside: S) -> Callable[[Column], bool]:
        return lambda c: (
            c.heading.means(sense, S.AGE | beside)
            and (c.type is Type.EMPTY or (c.is_numeric and not status.is_flag(c)))
        )

    def is_failures(c: Column) -> bool:
        return holds(S.FAILURE, S.USE)(c) or (c.heading.words == ("ttf",) and c.is_numeric)

    def may_head_a_life_table(c: Column) -> bool:
        is_ordered = c.heading.says(S.AGE) and not np.any(np.diff(c.sample) < 0)
        return as_age(c) >= (Evidence.OPEN if is_ordered else Evidence.AGED)

    for running in table.candidates("suspensions", holds(S.SURVIVOR, S.FILLER)):
        failed = [c for c in table.candidates("time", is_failures) if c is not running]
        if table.has("suspensions") and not failed:
            failed = table.spare(lambda c: c.is_numeric and not c.counts_rows)
        others = table.spare(may_head_a_life_table)
        if not (failed or {*table.spare()} - {running}):
            yield Proposal(Evidence.SURE, {"suspensions": running})
        for column in failed * (table.has("suspensions") or {*others} <= {*failed, running}):
            # Under "Time to failure", a full column of suspensions could as well be counts.
            is_sure = column.blank.any() or running.blank.any() or running.heading.says(S.AGE)
            is_sure |= not column.heading.says(S.AGE) or table.has("suspensions")
            roles = {"time": column, "suspensions": running}
            yield Proposal(Evidence.SURE if is_sure else Evidence.NONE, roles)


def _two_ends(table: Table) -> Iterator[Proposal]:
    """Numbers that begin and end something: an interval, a spell of watching, or service."""

    def holds(sense: S) -> Callable[[Column], bool]:
        beside = S.AGE | S.BOUND | S.USE | S.DATE | (S.FAILURE if S.UPPER in sense else S.USE)
        return lambda c: c.type is not Type.DATES and not c.holds_clock_times and (
            c.heading.means(sense, beside) or (S.END in sense and c.heading.words[:1] == ("to",))
        )  # fmt: skip

    best = max(map(as_age, table.spare(lambda c: not holds(S.UPPER | S.END)(c))), default=0)
    lowers = table.candidates("lower", holds(S.LOWER | S.START)) * (not table.has("start"))
    uppers = table.candidates("upper", holds(S.UPPER | S.END)) * (not table.has("end"))
    is_inspected = any("last" in c.heading.words for c in lowers)
    if not uppers and (is_inspected or table.has("lower")):
        failures = table.spare(lambda c: c.is_numeric and c.heading.says(S.FAILURE))
        failures = [c for c in failures if not c.heading.says(S.MEASUREMENT)]
        uppers, best = table.spare(lambda c: as_age(c) >= Evidence.AGED) or failures, 0
    for lower, upper in product(lowers, uppers):
        if (lower.is_numeric or upper.is_numeric) and (lower is not upper or table.has("lower")):
            evidence = Evidence(best) if best >= Evidence.NAMED else Evidence.SURE
            yield from (Proposal(evidence, x) for x in _meanings(table, lower, upper))
            yield Proposal(Evidence.NONE, {"lower": lower, "upper": upper})


def _ordered_pairs(table: Table) -> Iterator[Proposal]:
    """Two ages in one unit, of which the second is never the less."""
    ages = table.spare(lambda c: c.is_numeric and not c.heading.says(S.OTHER))
    for a, b in combinations(ages[:12], 2):
        is_shared = {*a.heading.words} & {*b.heading.words} and a.heading.unit == b.heading.unit
        if is_shared and not np.any(a.sample > b.sample) and not _is_in_proportion(a, b):
            # Where one is plainly an end, neither is plainly the age.
            is_end = a.heading.says(S.START | S.LOWER) or b.heading.says(S.END | S.UPPER)
            is_end &= a.heading.says(S.AGE) and b.heading.says(S.AGE)
            evidence = max(as_age(a), as_age(b)) if is_end else Evidence.NONE
            ends = [("start", "end"), ("lower", "upper"), ("entry", "time")]
            yield from (Proposal(evidence, {x: a, y: b}) for x, y in ends)


def _meanings(table: Table, lower: Column, upper: Column) -> list[dict[str, Column]]:
    interval, service = {"lower": lower, "upper": upper}, {"start": lower, "end": upper}
    watched = {"entry": lower, "time": upper}
    if table.has("lower", "upper") or lower.heading.says(S.LOWER):
        return [interval]
    is_fitted = lower.heading.says(S.METER) and not {"start", "from"} & {*lower.heading.words}
    if is_fitted or (lower.holds_years and upper.holds_years):
        return [service]
    codes = table.candidates("status", status.may_be_named)
    is_equal = lower.cells() == upper.cells()
    is_closed = not (is_equal | is_open(lower) | is_open(upper)).any()
    if codes and lower.heading.words[0] + upper.heading.words[0] in ("startstop", "tstarttstop"):
        cells = codes[0].cells()  # R and lifelines mean late entry by these names
        if np.isin(cells[is_equal], cells[~is_equal]).any():
            problem = "a unit cannot leave as it enters; correct it, or say which ends are which"
            ends = {"lower": lower.key, "upper": upper.key, "ignore": codes[0].key}
            raise Undecided(upper.error(int(is_equal.argmax()), problem), [ends])
        return [interval if is_equal.any() else watched]
    for serial in table.spare(may_name_units) * bool(codes):
        cells = serial.cells()
        follows = cells[1:] == cells[:-1]
        if follows.any() and np.all((lower.cells()[1:] == upper.cells()[:-1])[follows]):
            return [watched]  # each spell of a unit begins where its last one ended
    has_survivors = any(status.has_survivors(column) for column in codes)
    # Inspections fall on a few shared ages, and a meter's readings do not.
    is_scattered = len({*lower.levels, *upper.levels}) == 2 * len(lower.rows) > 4
    is_metered = lower.heading.says(S.UNIT | S.USE) or lower.heading.words[0] not in (
        "start",
        "from",
    )
    if is_closed and (has_survivors or (is_scattered and is_metered)):
        return [service, watched, *[interval] * (not has_survivors)]
    return [interval]


def _service_log(table: Table) -> Iterator[Proposal]:
    is_asked_for = table.has("start", "end") or "as_of" in table.flags

    def dated(role: str, *senses: S) -> list[Column]:
        for sense in senses:
            found = table.candidates(role, lambda c, x=sense: marks(c, x))  # type: ignore[misc]
            if found:
                return found
        return []

    starts, ends = dated("start", S.START, S.SUPPLY), dated("end", S.FAILURE, S.END, S.SEEN)
    if table.has("start", "end") and not (starts and ends):
        spare = table.spare(lambda c: c.is_numeric and c.heading.says(S.START | S.END | S.FAILURE))
        starts, ends = starts or spare, ends or spare
    for start, end in product(starts, ends):
        if start is not end:
            evidence = Evidence.SURE if is_asked_for else _against_ages(table, start, end)
            # Service may have begun on a date with an unknown name, long after the unit was made.
            if not (table.has("start") or start.heading.says(S.START)):
                later = table.spare(lambda c: c.type is Type.DATES and not all(c.heading.senses))
                for other in (c for c in later if c not in (start, end) and not c.blank.any()):
                    yield Proposal(evidence, {"start": other, "end": end})
            yield Proposal(evidence, {"start": start, "end": end})
    dates = table.spare(lambda c: c.type is Type.DATES)[:4]
    for start, end in product(starts or dates, ends or dates):
        yield from [Proposal(Evidence.NONE, {"start": start, "end": end})] * (start is not end)


def marks(column: Column, sense: S) -> bool:
    """Whether a column holds the dates, or the years, of such a moment in a unit's life."""
    name = column.heading
    is_yearly = column.holds_years and (name.unit == "years" or not name.says(S.AGE))
    is_unreached = sense in S.FAILURE | S.END and not name.says(S.CAUSE | S.COMMENT | S.OUTCOME)
    is_unreached = is_unreached and not column.is_numeric and all(map(is_no_date, column.levels))
    is_dated = column.type is Type.DATES or is_yearly or is_unreached
    is_plan = any(x & S.OTHER and not x & S.END for x in name.senses) and not name.says(S.START)
    is_ended = sense is S.END and name.words == ("to",)
    if sense is S.START and name.says(S.FAILURE):  # as in "Malfunction start"
        return False
    return is_dated and (name.says(sense) or is_ended) and not is_plan and not name.says(S.LOWER)


def _against_ages(table: Table, start: Column, end: Column) -> Evidence:
    """Hours on a meter say more than the calendar does, unless they may be those of a repair."""
    others = table.spare(lambda c: c.heading.says(S.AGE) and c not in (start, end))
    age = max(others, key=as_age, default=None)
    if age is None or as_age(age) < Evidence.OPEN:
        return Evidence.DATED
    pairs = zip(*(map(readings, c.cells()[:50].tolist()) for c in (start, end)), strict=True)
    days = [abs((min(b.values()) - min(a.values())).days) for a, b in pairs if a and b]
    unit = age.heading.unit or "hours"
    typical = np.nanmedian(age.sample) * units.size(unit) / units.size("days")
    is_brief = units.converts(unit, "days") and days and typical < _BRIEF * np.median(days)
    is_doubtful = is_brief or (as_age(age) is Evidence.OPEN and not age.heading.unit)
    is_own = age.heading.says(S.USE | S.LIFE | S.FAILURE)
    return as_age(age) if is_doubtful and not is_own else Evidence.NONE


def _wide(table: Table) -> Iterator[Proposal]:
    """A column of lifetimes for each group."""
    columns = table.spare(lambda c: not c.counts_rows and not c.heading.means(S.NAME, S.NUMBER))
    shapes = {re.sub(r"[\d.,]+|\b[A-Z]\b", "", c.name) for c in columns}
    is_alike = len(shapes) == 1 or not any(c.heading.says(~S.FILLER) for c in columns)
    is_alike = is_alike and all(c.is_numeric and not status.is_flag(c) for c in columns)
    if len(columns) > 1 and is_alike:
        evidence = max(Evidence.OPEN, *map(as_age, columns))
        if sum(max(as_age(c), Evidence.OPEN) == evidence for c in columns) > 1:
            yield Proposal(evidence, {"wide": "level"})
            yield Proposal(Evidence.NONE, {"time": "all"})


_LAYOUTS = {
    _wide: "",
    _two_columns: "failures,suspensions\n410,1500\n655,",
    _two_ends: "lower,upper\n100,200\n200,",
    _ordered_pairs: "",
    _service_log: "installed,failed\n2023-01-09,2023-08-30\n2023-02-01,",
    _ages: "hours,status\n410,failed\n1500,running",
}


def place_ages(table: Table) -> None:
    """Settle the roles that say where the ages are."""
    given = table.roles.keys() & _PLACES
    if "time" in given or any({*x} <= given for x in (("lower", "upper"), ("start", "end"))):
        return
    spare = table.spare(lambda c: c.type is not Type.EMPTY or not c.name.isdigit(), kept=True)
    if len(spare) == 1 and not table.roles and "as_of" not in table.flags:
        is_half = spare[0].heading.means(S.SURVIVOR | S.LOWER | S.UPPER, S.AGE | S.BOUND)
        if as_age(spare[0]) or not is_half:
            table.roles["time"] = spare[0]
            return
    needed = {"start"} if "as_of" in table.flags else given
    found = [x for layout in _LAYOUTS for x in layout(table) if needed <= x.roles.keys()]
    found.sort(key=lambda x: -x.evidence)
    best = [x for x in found if x.evidence == found[0].evidence]
    flags = [{k: getattr(x, "key", x) for k, x in proposal.roles.items()} for proposal in found]
    if best and "wide" in best[0].roles and best[0].evidence:
        raise Undecided(f"each column may be a group of lifetimes; give --wide, or {_SAY}", flags)
    if len(best) == 1 and best[0].evidence:
        table.roles |= cast(Roles, best[0].roles)
        table.other_ages += flags[1:] * (best[0].evidence < Evidence.DATED)
        return
    if len(best) > 1 and best[0].evidence:
        named = dict.fromkeys(c for x in best for c in x.roles.values() if isinstance(c, Column))
        raise Undecided(f"the ages could come from the columns {listed(named)}; {_SAY}", flags)
    nearest = _service_log if any(c.type is Type.DATES for c in spare) else _ages
    nearest = _two_ends if given & {"lower", "upper"} else _service_log if needed else nearest
    has = "dates, but no" if any(c.type is Type.DATES for c in spare) else "no"
    has = "times of day, but no" if any(c.holds_clock_times for c in spare) else has
    problem = (
        f"among the columns {listed(spare)} are {has} plain ages; {_SAY}. The nearest layout is"
    )
    message = "\n    ".join([problem, *_LAYOUTS[nearest].splitlines()])
    raise Undecided(message, flags) if flags else InputError(message)


_SAY = "say which with --time, --lower and --upper, or --start and --end"
