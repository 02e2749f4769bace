"""Gives each unused column a reason why it cannot change the data, or offers it a role."""

import re

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading import status
from raylife.kinds.lifetimes.reading.table import AGES, Table, unsure
from raylife.reading.cells import OPEN_ENDS
from raylife.reading.choices import Flags, Undecided
from raylife.reading.conversion import holds_units
from raylife.reading.sheet import Column, Type, listed
from raylife.reading.vocabulary import Cell, remarked, said, status_word
from raylife.reading.vocabulary import Sense as S

_TOPICS = {
    S.COMMENT: "a comment",
    S.CAUSE: "a cause of failure",
    S.MEASUREMENT: "a measurement",
    S.OTHER: "a cost, a delay or a plan",
    S.GROUP: "a group",
    S.NAME: "a label",
}
_TALLY = re.compile(r"(?-i:[x×]) ?\d+|\d+ ?(?:[x×]|pcs?|pieces|units|items|stk)\.?", re.IGNORECASE)
_SMALL = 10  # a column of counts almost always has one this small


def account_for_the_rest(table: Table, has_running: bool) -> list[str]:
    """Each unused column with the reason for leaving it out."""
    spare = table.spare(lambda c: c.type is not Type.EMPTY or not c.name.isdigit())
    has_status = has_running or table.has(
        "status", "suspensions", "removed", "at_risk", "inspected"
    )
    filled = (c for c in spare if c.type is not Type.EMPTY)
    doubts = {c: x for c in filled if (x := _doubt(table, c, has_running, has_status))}
    if doubts:
        first, *others = doubts
        more = f". The same question hangs over {listed(others)}" * bool(others)
        roles = [x for _, options in doubts.values() for x in options]
        raise Undecided(
            f"{unsure(first, *doubts[first])}{more}", [*roles, {"ignore": [c.key for c in doubts]}]
        )
    for column in spare:
        if _topic(column) in (None, S.CAUSE) and not column.heading.says(S.AGE):
            if (
                column.has_faults
                and any(x.startswith("=") for x in column.levels)
                and not has_status
            ):
                raise InputError(
                    f"the formulas of column {column} were never calculated; open the file in a "
                    "spreadsheet and save it again, or leave the column out with --ignore"
                )
            if not table.has("count") and _is_small(column) and not status.is_flag(column):
                table.warn(
                    f"Column {column} holds small whole numbers, and was not used. If it counts "
                    "units, name it with --count."
                )
    return [f"{column} ({_reason(column)})" for column in spare]


def _topic(column: Column) -> S | None:
    """What a column is about, if its header shows that to be neither a status nor a count."""
    name = column.heading
    topic = next((sense for sense in _TOPICS if name.says(sense)), None)
    is_asked = (
        "?" in column.name or name.says(S.STATUS | S.WORK | S.COUNT) or counts_by_name(column)
    )
    if is_asked or (name.says(S.FAILURE | S.SURVIVOR | S.SOUND) and topic in (S.GROUP, S.NAME)):
        return None
    is_numbered = name.words[-1:] in (("no",), ("nr",), ("number",)) and len(name.words) > 1
    return topic or (S.NAME if is_numbered else None)


def counts_by_name(column: Column) -> bool:
    name, text = column.heading, column.name.lower()
    is_worded = re.match(r"(no|nr|num|number|n)\W+(of|in) |units |# ?\w", text)
    is_tally = bool(is_worded) or name.says(S.COUNT | S.SIZE | S.INSPECTION)
    return is_tally and not name.says(S.AGE | S.OTHER)


def _reason(column: Column) -> str:
    if column.type in (Type.EMPTY, Type.DATES):
        return column.type.name.lower()
    if _numbers_rows(column):
        return "a row number"
    if topic := _topic(column):
        return _TOPICS[topic]
    if len(column.levels) == 1:
        return "the same in every row"
    return "neither a count nor a status" if column.is_numeric else "text"


def _doubt(
    table: Table, column: Column, has_running: bool, has_status: bool
) -> tuple[str, list[Flags]] | None:
    name, key, varies = column.heading, column.key, len(column.levels) > 1
    if holds_units(column) and varies:
        return "hold the unit of each time, and must then be named 'unit'", []
    if name.says(S.SELECTION) and varies:
        return "mark rows to leave out, which --by would fit apart", []
    if varies and not has_status and _holds_shares(column):
        return "hold shares that failed, whose two counts must then have a column each", []
    time = table.roles.get("time")
    if column.is_numeric and time and not table.has("entry", "start", "at_risk"):
        is_early = name.says(S.START | S.ENTRY) and name.says(S.AGE) and not name.says(S.OTHER)
        is_early = is_early or name.means(S.START | S.LOWER | S.ENTRY, S.BOUND)
        # A patient's age at diagnosis mostly exceeds the follow-up, as no age at entry can.
        is_early = is_early and bool(np.mean(column.sample > time.sample) < 0.5)
        if is_early and not (column.holds_years or column.holds_clock_times):
            options: list[Flags] = [{"entry": key}]
            options += [{a: key, b: time.key} for a, b in (("start", "end"), ("lower", "upper"))]
            return "be the age at entry, or one end of an interval", options
    roles = ["count"] * (not table.has("count")) + ["at_risk"] + ["removed"] * (not has_running)
    counts: list[Flags] = [{role: key} for role in roles]
    for size in table.spare(lambda c: c is not column and _could_hold(c, column))[:1] * (
        not has_status
    ):
        among: Flags = {"count": key, "at_risk": size.key}
        counts[:0] = [{"count": key, "inspected": size.key}, {**among, "readouts": True}, among]
    if not has_status and time and column.is_numeric and not _numbers_rows(column):
        is_ragged = column.blank.any() or time.blank.any()
        if (name.says(S.SURVIVOR) and not status.is_flag(column)) or (
            time.heading.means(S.FAILURE) and is_ragged
        ):
            return "tell of running units", [
                {"suspensions": key},
                {"at_risk": key, "readouts": True},
                {"removed": key},
            ]
        if time.name.isdigit() and column.name.isdigit():
            options = [*status.divisions(column), *counts, {"decimal": ","}]
            return "say which units failed, or how many", options
    if not has_status and may_be_status(column, "time" in table.flags):
        is_aged = time and column.is_numeric and name.says(S.AGE)
        ends: list[Flags] = [{"lower": time.key, "upper": key}] if time and is_aged else []
        return "say which units failed", [
            *ends,
            *status.divisions(column),
            *counts * column.is_whole,
        ]
    if _may_be_counts(table, column, has_running):
        return "count units", [*counts, *status.divisions(column) * (not has_status)]
    return None


def _holds_shares(column: Column) -> bool:
    """Cells such as 5/24 or 3 of 10, or any text with numbers under a word for failures."""
    if column.is_numeric or column.type is Type.DATES or _topic(column):
        return False
    is_named = column.heading.says(S.FAILURE | S.SURVIVOR | S.CUMULATIVE)
    pattern = r"[<>~]? ?\d.*" if is_named else r"\d+ ?(/|of|out of|von|aus|de|sur) ?\d+"
    return all(re.fullmatch(pattern, x) for x in column.levels[:50] if x)


def _could_hold(size: Column, failed: Column) -> bool:
    return (
        size.is_whole
        and failed.is_whole
        and not size.counts_rows
        and bool(np.all(size.sample >= failed.sample))
    )


def _numbers_rows(column: Column) -> bool:
    """Consecutive numbers, even if the table was then sorted by something else."""
    values = column.sample
    runs = np.split(values, np.flatnonzero(values == 1)[1:])
    if values.max() > 2 and all(np.array_equal(r, np.arange(1, max(2, len(r)) + 1)) for r in runs):
        return True  # afresh in each group
    steps = np.diff(values if len(values) < 4 else np.sort(values))
    return bool(len(values) > 1 and np.all(steps == 1) and (len(values) > 2 or values[0] > 0))


def may_be_status(column: Column, is_time_chosen: bool = True) -> bool:
    """With no status every time is a failure, so nothing else may look like one."""
    name, topic, found = column.heading, _topic(column), status.codes(column)
    if (topic is not S.NAME or len(found) < 10) and any(
        remarked(x) & Cell.RUNNING and x.lower() != "ok" for x in column.levels[:2000]
    ):
        return True
    is_group = name.means(S.NAME | S.GROUP) and not (
        name.says(S.OUTCOME) and status.is_flag(column)
    )
    if (is_group and len(name.words) == 1) or _numbers_rows(column):
        return False
    has_gaps = not found.isdisjoint({*OPEN_ENDS, "#n/a"})
    has_nothing = any(
        said(x) & Cell.NOTHING or status_word(x) == "right" for x in found if len(x) > 1
    )
    if topic is S.COMMENT:
        return status.is_mark(column) or ("ok" in found and len(found) == 2 and not has_gaps)
    if len(found) == 1:
        return False
    if status.is_mark(column) or status.is_flag(column) or ("f" in found and len(found) < 4):
        return True
    if has_gaps and (column.type is Type.DATES or name.says(S.END | S.RETURNS | S.CAUSE)):
        return True
    if topic is S.CAUSE:
        return (
            has_nothing
            or "0" in found
            or any(
                re.search(r"schedul|overhaul|mainten|upgrade|sold|lost|retire|remov", x)
                for x in found
            )
        )
    if len(found) <= 3 and any(map(remarked, found)):
        return True
    is_vague = name.words in (("type",), ("category",), ("code",)) or name.says(
        S.GROUP | S.MEASUREMENT
    )
    if len(found) <= 6 and (
        name.says(S.STATUS | S.WORK) or (name.says(S.OUTCOME) and not is_vague and topic is None)
    ):
        return True
    if topic or column.type is Type.DATES:
        return topic is S.NAME and has_nothing and not column.is_numeric
    if column.is_numeric:
        return found <= {"-1", "0", "1", "2"} or (has_gaps and not is_time_chosen)
    if has_gaps:  # but an occasional sentence is a comment
        is_prose = all(x.count(" ") > (not column.name.isdigit()) for x in column.levels if x)
        return not (is_prose and (column.name.isdigit() or column.blank.mean() > 0.5))
    is_series = found == {"a", "b"} or len({re.sub(r"\d+", "0", code) for code in found}) == 1
    return has_nothing or (len(found) == 2 and not is_series)


def _is_small(column: Column) -> bool:
    is_varied = len(column.levels) > 1 and not _numbers_rows(column)
    return column.is_whole and is_varied and bool(np.any(column.sample < _SMALL))


def _may_be_counts(table: Table, column: Column, has_running: bool) -> bool:
    """Whether its header or its pattern suggests how many units a row stands for, or withdraws."""
    if (has_running and table.has("count")) or table.has("at_risk", "inspected"):
        return False
    topic = _topic(column)
    if not table.has("count") and any(map(_TALLY.fullmatch, column.levels)):
        return topic not in (S.NAME, S.GROUP, S.MEASUREMENT)
    if not column.is_whole or column.heading.says(S.AGE | S.SERIAL | S.OTHER):
        return False
    if counts_by_name(column):
        return True
    values = column.take(np.r_[:500, -500:0]).sample if len(column.rows) > 1000 else column.sample
    if (tally := table.roles.get("count")) and len(values) > 1 and len(values) == len(tally.sample):
        drops = -np.diff(values)
        if np.all(drops >= tally.sample[:-1]) or np.all(drops >= tally.sample[1:]):
            return topic not in (S.MEASUREMENT, S.NAME)
    distinct = np.unique(values[~np.isnan(values)])
    is_first = column is table.sheet.columns[0]
    if not len(distinct) or (
        is_first
        and len(distinct) == len(values)
        and (topic or distinct[-1] < 2 * len(values) or column.name == "1")
    ):
        return False
    leap = np.max(distinct[1:] / np.maximum(distinct[:-1], 1), initial=1)
    if topic or column.heading.words in (("no",), ("nr",)):
        is_belied = distinct[0] == 1 and (5 if np.sum(values == 1) > 1 else 10) < leap < 1000
        return bool(is_belied) and topic not in (S.MEASUREMENT, S.GROUP)
    if _numbers_rows(column):  # but 0, 1, 2 after the times may as well be withdrawals
        return bool(distinct[0] == 0 and not is_first)
    if len(distinct) == 1:
        return bool(
            len(values) > 1
            and 1 < distinct[0] < _SMALL * (100 if column.blank.any() else 1)
            and (column.blank.any() or not has_running)
        )
    time = next(table.roles[role] for role in AGES if role in table.roles)
    if len({re.sub(r"\d+", "", c.name) or c.name for c in (column, time)}) == 1:
        return False  # another sample, as Temp80 is beside Temp100
    # A table of counts is in order of time, with no row twice. Elsewhere, counts leap.
    is_ordered = not np.any(np.diff(time.sample) < 0) or not np.any(np.diff(time.sample) > 0)
    if has_running and distinct[-1] == 1:
        return False
    is_coded = has_running and distinct[-1] < 5 and np.all(np.diff(distinct) == 1)
    if is_coded and np.mean(values == 1) < 0.5:
        return False  # as the levels of a factor are; it gets a warning
    if is_ordered and len(time.levels) * 2 > len(values):
        return bool(
            distinct[0]
            < _SMALL * (100 if table.has("lower") else 10 if distinct[-1] > 10 * distinct[0] else 1)
        )
    return bool(distinct[0] < 3 and leap >= 3)
