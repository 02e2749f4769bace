"""Gives each unused column a reason why it cannot change the data, or refuses to go on."""

import re
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.reading import status
from raylife.reading.conversion import holds_units
from raylife.reading.names import hints_at, may_be_entry, may_count_units, role_of, topic_of, words
from raylife.reading.numbers import OPEN_ENDS, holds_dates, holds_years, is_numeric, sample_of
from raylife.reading.roles import AGES, Roles, unsure
from raylife.reading.sheet import Column, listed

_NOTHING = {*OPEN_ENDS, "0", "ok", "nil", "good", "fine", "absent", "active", "keine", "—", "#n/a"}
_OUTCOME = re.compile(r"\b(ok\b|still\b|broke|crack|leak|fail|surviv|suspen|censor)")
_OF_OUTCOME = re.compile(
    r"\b(outcome|result|flag|indicator|state|status|disposition|zustand|estado|[eé]tat)\b"
    r"|(?<!test )(?<!ing )\bcondition$"
)
_AFTER_FAILURE = re.compile(r"repair|rma\b|claim|return|replace")
_TALLY = re.compile(r"(?-i:[x×]) ?\d+|\d+ ?(?:[x×]|pcs?|pieces|units|items|stk)\.?", re.IGNORECASE)
_NO_FAILURE = re.compile(
    r"schedul|prevent|planned|overhaul|mainten|upgrade|sold|lost|retire|remov|running|censor|susp"
)
_SELECTION = re.compile(r"\b(exclu|inclu|omit|ignor|discard|(in)?valid|outlier)", re.IGNORECASE)
_SMALL = 10  # a column of counts almost always has one this small


class Known(NamedTuple):
    """What the columns in use have settled."""

    roles: Roles
    has_running: bool  # some unit is still running
    is_time_chosen: bool  # by a flag
    first: Column  # of the sheet

    @property
    def status(self) -> bool:
        tells = self.roles.keys() & {"status", "suspensions", "removed", "at_risk"}
        return self.has_running or bool(tells)


def reasons(spare: list[Column], known: Known) -> list[str]:
    """Each column with the reason for leaving it out."""
    doubts = {column: doubt for column in spare if (doubt := _doubt(column, known))}
    if doubts:
        first, *others = doubts
        more = f". The same question hangs over {listed(others)}" * bool(others)
        raise InputError(f"{doubts[first]}{more}")
    return [f"{column} ({_reason(column)})" for column in spare]


def refuse_status(spare: list[Column], known: Known) -> None:
    """These rows will all be read as failures, whatever the others are."""
    for column in spare:
        if not column.blank.all() and not holds_dates(column) and _may_be_status(column, known):
            raise unsure(column, "say which units failed", status.flags_for(column))


def _reason(column: Column) -> str:
    if column.blank.all():
        return "empty"
    if _numbers_rows(column):
        return "a row number"
    if holds_dates(column):
        return "dates"
    if topic := topic_of(column.name):
        return topic
    if np.all(column.text == column.text[0]) and len(status.codes(column)) == 1:
        return "the same in every row"
    return "neither a count nor a status" if is_numeric(column) else "text"


def _doubt(column: Column, known: Known) -> InputError | None:
    if column.blank.all():
        return None
    if holds_units(column) and len(status.codes(column)) > 1:
        return unsure(column, "hold the unit of each time", "it the name 'unit'")
    if _SELECTION.search(column.name) and len(status.codes(column)) > 1:
        return unsure(column, "mark rows to leave out", f"--by {column} to fit them apart")
    if is_numeric(column):
        if "entry" not in known.roles and may_be_entry(column.name):
            return unsure(column, "be the age at entry", f"--entry {column}")
        if doubt := _as_unnamed_numbers(column, known):
            return doubt
    if not known.status and _may_be_status(column, known):
        return unsure(column, "say which units failed", status.flags_for(column))
    if _may_be_counts(column, known):
        remedy = f"--count {column}" if "count" not in known.roles else f"--at-risk {column}"
        if "count" not in known.roles and np.all(np.diff(sample_of(column)) < 0):
            remedy += f", --at-risk {column} in a life table"
        if not known.has_running:
            remedy += f", --removed {column} for units withdrawn"
        if not known.status:
            remedy += f", --status {column} with --failed for codes"
        return unsure(column, "count units", remedy)
    has_bearing = not _is_explained(column) or topic_of(column.name) == "a cause of failure"
    if has_bearing and np.strings.startswith(column.text[:1000], "=").any():
        return InputError(
            f"the formulas of column {column} were never calculated; open the file in a "
            f"spreadsheet and save it again, or give --ignore {column}"
        )
    return None


def _as_unnamed_numbers(column: Column, known: Known) -> InputError | None:
    if known.status or "time" not in known.roles:
        return None
    if role_of(column.name) == "running" and not status.is_binary(column):
        remedy = f"--suspensions {column} for times, --removed {column} for counts, "
        return unsure(column, "tell of running units", f"{remedy}--status {column} for codes")
    if known.roles["time"].name.isdigit() and column.name.isdigit() and not _numbers_rows(column):
        remedy = f"--status {column} with --failed, --count {column}, "
        remedy += "--decimal , if its comma is a decimal mark"
        return unsure(column, "say which units failed, or how many", remedy)
    return None


def _is_explained(column: Column) -> bool:
    """Whether the header says that the column is about something else."""
    name = column.name
    is_time = role_of(name) in ("time", "unit") or hints_at(name) in ("maybe time", "label")
    return topic_of(name) is not None or is_time


def _numbers_rows(column: Column) -> bool:
    """Consecutive numbers, even if the table was then sorted by something else."""
    values = sample_of(column)
    runs = np.split(values, np.flatnonzero(values == 1)[1:])
    if values.max() > 2 and all(np.array_equal(r, np.arange(1, max(2, len(r)) + 1)) for r in runs):
        return True  # afresh in each group
    steps = np.diff(values if len(values) < 4 else np.sort(values))
    return bool(len(values) > 1 and np.all(steps == 1) and (len(values) > 2 or values[0] > 0))


def _may_be_status(column: Column, known: Known) -> bool:
    """With no status every time is a failure, so nothing else may look like one."""
    name, topic = column.name, topic_of(column.name)
    if role_of(name) in ("label", "group") or _numbers_rows(column):
        return False
    if (is_numeric(column) and hints_at(name) == "maybe status") or status.has_telling_code(column):
        return True
    cells = np.unique(column.take(slice(100_000)).cells()).tolist()
    if (topic != "a label" or len(cells) < 10) and any(map(status.SURVIVAL.search, cells)):
        return True
    found = set(status.codes(column).values())
    has_gaps = bool(column.blank.any() or found & {*OPEN_ENDS, "#n/a"})
    is_mark = len(found) == 2 and "" in found and len(max(found, key=len)) < 3
    if topic == "a comment":
        return is_mark or ("ok" in found and len(found) == 2 and not has_gaps)
    if len(found) == 1:
        return False
    if is_mark or status.is_binary(column) or (holds_dates(column) and has_gaps):
        return True
    if has_gaps and _AFTER_FAILURE.search(name.lower()):
        return True
    if topic == "a cause of failure":
        return has_gaps or bool(found & _NOTHING or _NO_FAILURE.search(" ".join(found)))
    if topic == "a label" and found & _NOTHING and not re.search(r"\d", "".join(found)):
        return True  # as is the component that failed
    if len(found) <= 3 and _OUTCOME.search(" ".join(found)):
        return True
    if len(found) <= 6 and _OF_OUTCOME.search(" ".join(words(name))):
        return True
    if topic or holds_dates(column):
        return False
    if is_numeric(column):
        is_code = role_of(name) == "maybe status" or found <= {"-1", "0", "1", "2"}
        return is_code or (has_gaps and not known.is_time_chosen)
    if has_gaps:  # but an occasional sentence is a comment
        is_prose = all(cell.count(" ") > (not name.isdigit()) for cell in cells if cell)
        return not (is_prose and (name.isdigit() or column.blank.mean() > 0.5))
    is_series = found == {"a", "b"} or len({re.sub(r"\d+", "0", code) for code in found}) == 1
    is_reason = re.search(r"reason|why|remov|grund", name.lower())
    return bool(found & _NOTHING or is_reason) or (len(found) == 2 and not is_series)


def _whole_numbers(column: Column) -> Floats:
    """A sample of the filled cells, or nothing unless they are whole and not negative."""
    if len(column.rows) > 1000:  # groups may follow many single units
        column = column.take(np.r_[:500, -500:0])
    if np.isnan(values := sample_of(column)).all() and is_numeric(column):  # for a stray word
        values = sample_of(column.take(np.strings.isdecimal(column.cells())))
    values = values[~np.isnan(values)]
    return values[:0] if np.any(values % 1 != 0) or np.any(values < 0) else values


def _leaps(column: Column, values: Floats) -> bool:
    """Whether numbers such as 1, 1, 2, 47 belie a header that only suggests a label or a group."""
    name = words(column.name)
    is_sure = {*name} & {"id", "serial", "sn", "index", "age"} or role_of(column.name) == "group"
    if is_sure or (topic_of(column.name) == "a measurement" and "size" not in name):
        return False
    distinct = np.unique(values)
    leap = np.max(distinct[1:] / distinct[:-1], initial=1)
    return bool(distinct[0] == 1 and (5 if np.sum(values == 1) > 1 else 10) < leap < 1000)


def _may_be_counts(column: Column, known: Known) -> bool:
    """Small whole numbers may be how many units a row stands for, or how many were withdrawn."""
    lacks_count = "count" not in known.roles
    if (known.has_running and not lacks_count) or "at_risk" in known.roles:
        return False
    if lacks_count and any(map(_TALLY.fullmatch, column.text[-1000:].tolist())):
        return topic_of(column.name) not in ("a label", "a group", "a measurement")
    if not len(values := _whole_numbers(column)):
        return False
    if may_count_units(column.name):
        return True
    if not lacks_count and _could_be_at_risk(values, sample_of(known.roles["count"])):
        return topic_of(column.name) not in ("a measurement", "a label")
    if column is known.first and len(np.unique(values)) == len(values):
        is_row_name = column.name in ("1", "row")  # as pandas and R write them
        has_gaps_only = len(values) > 3 and values.max() < 2 * len(values)
        if has_gaps_only or (
            is_row_name and not any(c.name.isdigit() for c in known.roles.values())
        ):
            return False
    if _numbers_rows(column):  # but 0, 1, 2 after the times may as well be withdrawals
        return values.min() == 0 and column is not known.first and not _is_explained(column)
    if _is_explained(column) or role_of(column.name) in ("maybe time", "maybe status", "at_risk"):
        return lacks_count and _leaps(column, values)
    if np.ptp(values) == 0 or holds_years(column):
        most = 100 * _SMALL if column.blank.any() else _SMALL
        return bool(len(column.rows) > 1 and 1 < values[0] < most)
    time = next(known.roles[role] for role in AGES if role in known.roles)
    if len({re.sub(r"\d+", "", c.name) or c.name for c in (column, time)}) == 1:
        return False  # another sample, as Temp80 is beside Temp100
    steps = np.diff(sample_of(time))
    is_in_order = 3 * np.count_nonzero(steps < 0) <= len(steps) or not np.any(steps > 0)
    if known.has_running and (values.max() == 1 or (values.min() == 0 and not is_in_order)):
        return False
    if "lower" in known.roles and is_in_order and len(np.unique(values)) * 2 > len(values):
        return bool(values.min() < 100 * _SMALL)
    # A table of counts is in order of time, and has a new count in most rows.
    is_tally = is_in_order and 2 * np.count_nonzero(np.diff(values)) > len(values)
    is_tally |= values.max() > 10 * values.min()
    return bool(values.min() < (10 * _SMALL if is_tally else _SMALL))


def _could_be_at_risk(values: Floats, failures: Floats) -> bool:
    if len(values) != len(failures) or len(values) < 2:
        return False
    drops = -np.diff(values)
    return bool(np.all(drops >= failures[:-1]) or np.all(drops >= failures[1:]))
