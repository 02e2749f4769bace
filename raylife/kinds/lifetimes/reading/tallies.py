"""The columns beside the ages: those that count units, give their entry, or say which failed."""

from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.kinds.lifetimes.reading import status
from raylife.kinds.lifetimes.reading.table import Table, unsure
from raylife.reading.choices import Flags, Undecided
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import TEXT, Column, Type
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import status_in

_OF_UNITS = S.USE | S.NUMBER | S.COUNT | S.NAME | S.THINGS | S.CUMULATIVE | S.TOTAL


def place_others(table: Table) -> None:
    _life_table(table)
    _counts(table)
    _entry_and_withdrawals(table)
    _status(table)
    time, tally = table.roles.get("time"), table.roles.get("count")
    is_seen = time and {"inspection", "survey"} & {*time.heading.words} and table.has("status")
    if time and is_seen and not table.flags.keys() & {"inspected", "readouts", "id", "time"}:
        raise Undecided(
            f"column {time} may be when a failure was found, and not when it came; give "
            "--inspected, --readouts, or --time if the ages are exact",
            [{"inspected": time.key}, {"readouts": True}, {"time": time.key}],
        )
    if tally and tally.heading.says(S.CUMULATIVE):
        table.flags.setdefault("cumulative", True)


def _counting(table: Table, sense: S) -> list[Column]:
    def numbers_the_rows(c: Column) -> bool:  # as "Failure no." does
        return c.counts_rows and c.heading.words[-1] in ("no", "nr", "number")

    return table.spare(
        lambda c: c.is_whole and c.heading.means(sense, _OF_UNITS) and not numbers_the_rows(c)
    )


def _is_at_risk(column: Column) -> bool:
    return column.heading.says(S.AT_RISK) and not column.heading.says(S.AGE)  # "Days on test"


def _life_table(table: Table) -> None:
    """Failures among the numbers at risk, or among those that were inspected."""

    # Where each row is one unit, its place in the order adds nothing.
    def is_sample(c: Column) -> bool:
        return c.is_whole and bool(np.any(c.sample > len(c.rows)))

    table.take("at_risk", table.spare(lambda c: is_sample(c) and _is_at_risk(c)))
    failed = table.candidates("count", lambda c: c in _counting(table, S.FAILURE | S.RETURNS))
    if len(failed) == 1 and not table.has("at_risk", "inspected", "status", "start"):
        for column in table.spare(lambda c: is_sample(c) and c is not failed[0]):
            _sample_sizes(table, column, failed[0])
    size = table.roles.get("at_risk") or table.roles.get("inspected")
    if not size or size is table.roles.get("time"):
        return
    table.take("count", failed, _counting(table, S.COUNT))
    if not table.has("count") and table.flags.get("readouts") and size.heading.says(S.SURVIVOR):
        table.roles["count"] = _losses(table, size)
    if not table.has("count"):
        others = table.spare(lambda c: c.is_whole)
        options: list[Flags] = [{"count": c.key} for c in others]
        options += [{**x, "readouts": True} for x in options if table.has("at_risk")]
        raise unsure(size, "hold units of which some failed", options)
    if table.has("at_risk"):
        table.take("removed", _counting(table, S.SURVIVOR), _counting(table, S.WITHDRAWAL))
        if (time := table.roles.get("time")) and time.heading.says(S.INSPECTION):
            table.flags.setdefault("readouts", True)


def _losses(table: Table, survivors: Column) -> Column:
    """With no count of failures, they are the falls in the number that survive."""
    left = numbers(
        survivors, table.flags.get("decimal") or decimal_mark(survivors, table.sheet, [])
    )
    survivors.refuse(np.diff(left, prepend=left[0]) > 0, "survivors cannot increase; correct it")
    if (time := table.roles.get("time")) and time.sample[0]:
        raise time.error(
            0, "failures before this are unknown; add a row for age 0, with every unit"
        )
    table.note(f"each fall in {survivors} read as so many failures")
    falls = -np.diff(left, prepend=left[0])
    return replace(survivors, text=np.full(len(left), "", TEXT), stored=falls, is_derived=True)


def _sample_sizes(table: Table, column: Column, failed: Column) -> None:
    name, failures, drops = column.heading, _each_row(table, failed), -np.diff(column.sample)
    is_exact = len(drops) > 1 and failures[:-1].any() and np.array_equal(drops, failures[:-1])
    is_inspected = name.says(S.INSPECTION) and not name.says(S.AGE | S.DATE | S.OTHER | S.FAILURE)
    time = table.roles.get("time")
    is_looked_at = time and time.heading.says(S.INSPECTION)
    is_plain = not name.says(~S.FILLER & ~S.NUMBER & ~S.TOTAL & ~S.SIZE & ~S.SURVIVOR & ~S.THINGS)
    if table.has("at_risk", "inspected") or name.says(S.SURVIVOR):
        return
    if not (
        is_inspected or (is_plain and (is_exact or is_looked_at or table.flags.get("readouts")))
    ):
        return
    is_totalled = failed.heading.says(S.CUMULATIVE) and not drops.any()
    is_one_sample = table.flags.get("readouts") or is_totalled
    if status.is_flag(failed) and not is_inspected and not is_looked_at:
        if name.says(S.NUMBER):  # the rows may then be single units, or groups of them
            both = [{"at_risk": column.key}, {"count": column.key}]
            raise unsure(column, "hold the numbers at risk", both)
    elif is_one_sample or (is_exact and (is_looked_at or not is_inspected)):
        table.roles["at_risk"] = column
    elif np.any(drops < 0):  # one sample cannot grow
        table.roles["inspected"] = column
    else:
        one: Flags = {"readouts": True, "at_risk": column.key}
        raise Undecided(
            f"column {column} may count new units at each age, or one sample that was looked at "
            "again and again; give --inspected, or --readouts",
            [{"inspected": column.key}, one, {**one, "cumulative": True}, {"at_risk": column.key}],
        )


def _each_row(table: Table, failed: Column) -> Floats:
    is_total = table.flags.get("cumulative") or failed.heading.says(S.CUMULATIVE)
    return np.diff(failed.sample, prepend=0) if is_total else failed.sample


def _counts(table: Table) -> None:
    def is_named(c: Column) -> bool:
        is_tally = c.heading.means(S.COUNT, S.NAME | S.NUMBER | S.THINGS) and not c.heading.says(
            S.FAILURE
        )
        is_tally |= c.is_whole and c.heading.means(S.THINGS, S.NUMBER) and c.heading.says(S.NUMBER)
        return is_tally or (c.heading.means(S.FREQUENCY) and c not in table.kept)

    table.take("count", table.spare(is_named, kept=True))
    for column in table.spare(lambda c: c.is_whole and c.heading.means(S.NUMBER)):
        if table.has("count"):
            return
        words, least = column.heading.words, np.nanmin(column.sample, initial=np.inf)
        if words in (("no",), ("nr",)) or (column.counts_rows and column.heading.says(S.LABEL)):
            continue
        if column.counts_rows and words in (("number",), ("num",)):
            continue
        most = 1 if words[:1] in (("weight",), ("wt",)) else 10 if len(words) < 2 else np.inf
        if column.counts_rows or (least > most and words != ("n",)):
            both = [{"count": column.key}, {"at_risk": column.key}]
            raise unsure(column, "count the units of each row", both)
        time = table.roles.get("time")
        if time and time.heading.says(S.MEASUREMENT) and least > 1000:  # in fatigue, N is the life
            both = [{"time": column.key}, {"time": time.key, "count": column.key}]
            raise unsure(column, "be the life, or count units", both)
        table.roles["count"] = column


def _entry_and_withdrawals(table: Table) -> None:
    entries = table.spare(lambda c: c.is_numeric and c.heading.means(S.ENTRY, S.AGE), kept=True)
    for column in entries * (not table.has("entry")):
        if column.counts_rows and column.sample[0]:
            raise unsure(column, "be the age at entry", [{"entry": column.key}])
    table.take("entry", entries)
    for column in _counting(table, S.WITHDRAWAL) * (not table.has("removed", "at_risk")):
        if np.all(column.sample > 1900):  # more likely years, dates or readings of a meter
            raise unsure(column, "count the units withdrawn", [{"removed": column.key}])
        table.take("removed", [column])


def _status(table: Table) -> None:
    if table.has("at_risk", "status") or (table.has("suspensions") and not table.has("start")):
        return
    if table.has("inspected") and table.roles["inspected"] is not table.roles.get("time"):
        return
    failed, left = _counting(table, S.FAILURE), _counting(table, S.SURVIVOR | S.SOUND)
    if len(failed) == len(left) == 1 and not table.has("count") and "removed" not in table.flags:
        return _two_tallies(table, failed[0], left[0])
    code = table.flags.get("failed")

    def filled(test: S, beside: S) -> list[Column]:
        return table.spare(
            lambda c: c.type in (Type.NUMBERS, Type.TEXT) and c.heading.means(test, beside)
        )

    worded = table.spare(status.speaks_for_itself, kept=False)
    named = filled(S.STATUS, S.FAILURE | S.OUTCOME | S.NAME | S.AGE | S.USE)
    worded += [c for c in named if c not in worded and all(map(status_in, c.levels))]
    named = [c for c in named if not c.heading.says(S.NAME | S.AGE) or c in worded]
    flags = [
        c
        for c in filled(S.FAILURE | S.SURVIVOR, S.OUTCOME | S.NAME)
        if code is not None or not c.is_numeric or (len(c.levels) < 4 and np.nanmax(c.sample) <= 2)
    ]
    # Beside a column that says "Failure type", only the plain name is the status.
    flags = [c for c in flags if c.is_numeric or not c.heading.says(S.OUTCOME) or c in worded]
    plain = [c for c in named if c in worded or c.is_numeric]
    coded = [c for c in filled(S.OUTCOME, S.FILLER) if c.is_numeric and len(c.levels) <= 3]
    holders = table.spare(
        lambda c: str(code) in c.levels and not c.counts_rows and not c.heading.says(~S.OUTCOME)
    )
    tiers = [c for c in plain if c in worded], flags, plain, worded, named, coded
    table.take("status", *tiers, holders)
    for column in (c for c in failed if c in table.spare() and not table.has("count")):
        is_told = bool(table.flags.keys() & {"readouts", "cumulative"})
        is_large = table.has("lower") and np.any(column.sample > 3)  # R's codes end at 3
        if (is_told or is_large) and not table.has("status"):
            table.roles["count"] = column
            continue
        options: list[Flags] = [{"count": column.key}, *status.divisions(column)]
        options += [{"count": column.key, "readouts": True}]
        sizes = table.spare(lambda c: c.is_whole and c not in failed)
        for size in sizes:
            among: Flags = {"count": column.key, "at_risk": size.key}
            options += [{"count": column.key, "inspected": size.key}, {**among, "readouts": True}]
        raise unsure(column, "count units, or hold codes", options)


def _two_tallies(table: Table, failed: Column, left: Column) -> None:
    """The units that did not fail may be those withdrawn, all that remain, or a fresh sample's."""
    time, lost = table.roles.get("time"), -np.diff(left.sample) - _each_row(table, failed)[1:]
    words = " ".join(left.heading.words)
    may_remain = not ("censor" in words or "suspen" in words) and bool(failed.sample[1:].any())
    may_remain = may_remain and bool(np.all(lost >= 0))
    is_seen = left.heading.says(S.SOUND) or (time and time.heading.says(S.INSPECTION))
    if may_remain and not lost.any() and not left.heading.says(S.SOUND):
        table.roles |= {"count": failed, "at_risk": left}
        table.flags.setdefault("readouts", bool(time and time.heading.says(S.INSPECTION)))
    elif time and (may_remain or is_seen) and not table.flags.keys() & {"inspected", "readouts"}:
        both, remaining = ({"count": failed.key, x: left.key} for x in ("removed", "at_risk"))
        options: list[Flags] = [remaining, both, both | {"inspected": time.key}]
        options += [{**x, "readouts": True} for x in (remaining, both)]
        raise Undecided(
            f"column {left} may count all the units left, those withdrawn, or those of a new "
            "sample at each age; give --at-risk, --removed or --inspected",
            options,
        )
    else:
        table.roles |= {"count": failed, "at_risk" if may_remain else "removed": left}
