"""Reads measurements of wear, and holds them against the level at which a unit fails."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_number
from raylife.kinds.degradation.layouts import long_table
from raylife.kinds.lifetimes.reading import OtherKind
from raylife.kinds.lifetimes.reading.service_log import Clock
from raylife.kinds.lifetimes.reading.table import Options, Table
from raylife.models.data.validation import TIME_RANGE
from raylife.models.degradation.measurements import UNEQUAL, Measurements
from raylife.reading import groups
from raylife.reading.choices import Undecided
from raylife.reading.numbers import decimal_mark, is_open, numbers
from raylife.reading.sheet import Column, Type, counted, listed
from raylife.reading.sources import Source
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import heading

_FLAGS = {"fails_at", "measure", "initial", "id", "time", "wide", "unit", "date_order", "decimal"}
_FLAGS |= {"sheet", "rows", "ignore", "to_level"}


def read_measurements(
    source: Source, name: str, by: list[str], kept: list[str], flags: Options
) -> dict[str, Measurements]:
    """Those of each group. The caller will use the ``kept`` columns for effects."""
    if others := sorted(x for x in flags.keys() - _FLAGS if x == "profile" or dict(flags)[x] != 0):
        raise InputError(f"--{others[0].replace('_', '-')} does not apply to wear; drop it")
    table = long_table(source, flags, by, kept)
    units, warnings = np.full(len(table.sheet.rows), "1"), [*table.sheet.warnings]
    if column := table.roles.get("id"):
        labels, said = groups.labels(column)
        units, warnings = np.array(labels.tolist()), warnings + said
    measure, conditions = table.roles["measure"], {}
    if not (is_read := ~is_open(measure)).any():
        raise InputError(f"column {measure} has no reading; fill it in, or give --measure")
    if column:
        column.refuse(is_read & (units == ""), "the unit is not named; fill it in")
    values, (ages, label) = _numbers(table, measure), _ages(table, units)
    is_age = (ages >= 0) & (ages <= TIME_RANGE[1])
    table.roles["time"].refuse(is_read & ~is_age, "this must be an age of 0 or more; correct it")
    if not column and len(np.unique(ages[is_read])) < 0.6 * is_read.sum():
        spare = [{"id": c.key} for c in table.spare() if c.key]
        raise Undecided("the ages repeat, and no column plainly names the units; give --id", spare)
    for key in kept:
        conditions[key], said = _condition(table, table.sheet.find(key), units)
        warnings += said
    whole = {"": np.arange(len(units))}
    parts, said = groups.split([*map(table.sheet.find, by)]) if by else (whole, [])
    unused = table.spare(lambda c: not c.blank.all())
    warnings += [x for c in unused if (x := _unused_condition(c, units))]
    notes = ["measurements of wear", *table.sheet.notes]
    notes += [f"{counted(int(np.sum(~is_read)), 'gap')} skipped"] * bool((~is_read).any())
    notes += ["each unit up to its first reading past the level"] * bool(flags.get("to_level"))
    account = "; ".join([*notes, *[f"not used: {listed(unused)}"] * bool(unused)])
    found = Measurements(
        units,
        ages,
        values,
        as_number(flags["fails_at"], "--fails-at"),
        conditions,
        time_label=label,
        value_label=measure.name,
        warnings=(*warnings, *said),
    )
    return {
        group: replace(
            _vetted(_arranged(found, rows[is_read[rows]], flags.get("initial")), flags),
            source=f"{name}{f', {group}' * bool(group)}: {account}",
        )
        for group, rows in parts.items()
    }


def _numbers(table: Table, column: Column) -> Floats:
    mark = table.flags.get("decimal") or decimal_mark(column, table.sheet, [table.roles["time"]])
    return numbers(column, mark)


def _ages(table: Table, units: np.ndarray) -> tuple[Floats, str]:
    column = table.roles["time"]
    if column.type is not Type.DATES:
        return _numbers(table, column), table.flags.get(
            "unit"
        ) or column.heading.unit or column.name
    clock, owner = Clock(table, [column]), np.unique(units, return_inverse=True)[1]
    np.fmin.at(first := np.full(owner.max() + 1, np.nan), owner, moments := clock.read(column))
    table.note(f"ages in calendar {clock.unit}, from each unit's first date")
    return clock.between(first[owner], moments), clock.unit


def _condition(table: Table, column: Column, units: np.ndarray) -> tuple[np.ndarray, list[str]]:
    cells, said = groups.conditions(column, table.sheet, table.flags.get("decimal"))
    _, first, owner = np.unique(units, return_index=True, return_inverse=True)
    column.refuse(
        cells != cells[first][owner],
        "a unit must keep its conditions, and this one had others. If the name is used again for "
        "another unit, give each its own",
    )
    return cells, said


def _unused_condition(column: Column, units: np.ndarray) -> str | None:
    """Units that ran under several conditions are no one population."""
    pairs = {*zip(units.tolist(), column.cells().tolist(), strict=True)}
    size = len({*units.tolist()})
    if len(pairs) > size or not 1 < len(column.levels) <= size / 2:
        return None
    return (
        f"Column {column} puts the units in {len(column.levels)} groups, and they were fitted as "
        "one. If it may change their wear, give --effect or --by; if not, --ignore."
    )


def _arranged(data: Measurements, rows: Integers, initial: float | None) -> Measurements:
    """Unit by unit and by age, with any ``initial`` reading for those that have none."""
    worn = np.isin(data.unit[rows], data.unit[rows][data.time[rows] > 0])
    idle = dict.fromkeys(data.unit[rows][~worn].tolist())
    if not worn.any():
        raise InputError("no unit has a reading after age 0; add some, or check --time")
    start = float(f"{data.value[rows[~worn]].mean():.6g}") if idle and initial is None else 0
    if start and not np.any(data.time[rows[worn]] == 0):
        raise Undecided(
            f"only the units {listed(idle, 3)} were measured at age 0, as in a destructive test; "
            "give the reading that the others had then with --initial",
            [{"initial": start}],
        )
    rows, said = rows[worn], [f"Units with no reading after age 0 were left out: {listed(idle)}."]
    _, first, owner = np.unique(data.unit[rows], return_index=True, return_inverse=True)
    ages, values = data.time[rows], data.value[rows]
    if initial is not None:
        lacking = first[np.bincount(owner, ages == 0) == 0]
        if not len(lacking):
            values = np.where(ages == 0, as_number(initial, "--initial"), values)
        rows, owner, ages = (
            np.r_[rows, rows[lacking]],
            np.r_[owner, owner[lacking]],
            np.r_[ages, 0 * lacking],
        )
        values = np.r_[values, np.full(len(lacking), as_number(initial, "--initial"))]
    order = np.lexsort((ages, first[owner]))
    warnings = (*data.warnings, *said * bool(idle))
    return replace(data.take(rows[order]), time=ages[order], value=values[order], warnings=warnings)


def _vetted(data: Measurements, flags: Options) -> Measurements:
    """A wrong start or a wrong level would give a life, and nothing later would show the fault."""
    level, has_start = data.fails_at, np.bincount(data.owner, data.time == 0) > 0
    gaps, said = level - data.initial, []
    usual = float(data.initial[has_start].mean()) if has_start.any() else 0.0
    if not has_start.all() and abs(usual) > UNEQUAL * abs(level - usual):
        raise Undecided(
            f"unit {data.names[~has_start][0]} has no reading at age 0, where others have about "
            f"{usual:.4g}; add one, or give --initial",
            [{"initial": float(f"{usual:.6g}")}],
        )
    side = np.sign(np.median(gaps))
    for i in np.flatnonzero(gaps * side <= 0)[:1]:
        raise InputError(
            f"unit {data.names[i]} starts at {data.initial[i]:g}, and so has failed at once; check "
            "--fails-at, which is the reading itself and not its change"
            + ", and give the reading at age 0 with --initial"
            * (not has_start[i])
        )
    changes = data.changes("none")
    ends = changes.change[changes.lasts]
    if np.mean(ends < 0) > 0.8 and -ends.mean() > 3 * ends.std() / np.sqrt(len(ends)):
        raise InputError(
            f"the readings {'fall' if side > 0 else 'rise'} from {usual:.4g}, away from the level "
            f"{level:g}; give --fails-at as the reading itself, with its sign"
        )
    firsts = changes.change[changes.firsts]
    is_early = np.median(changes.time[changes.firsts] / changes.time[changes.lasts]) < 0.4
    if not has_start.any() and np.median(firsts) > np.median(ends) + 0.1 * abs(level) * is_early:
        raise InputError(
            f"no unit has a reading at age 0, so each would start at 0, yet they first read "
            f"about {side * np.median(firsts):.4g} and then move back; give --initial"
        )
    if not has_start.any() and is_early and np.median(firsts) > 0.7 * np.median(ends):
        said.append(
            "No unit has a reading at age 0, so each was taken to start at 0, yet most of the "
            "change came before the first reading. If they start elsewhere, give --initial."
        )
    if gaps.std() > UNEQUAL * abs(gaps.mean()):
        said.append(
            f"The units start from {data.initial.min():.4g} to {data.initial.max():.4g}. The model "
            "path adds that spread to life as if it were known, and wiener omits it. If a unit "
            "fails at a share of its own first reading, give the readings as such shares."
        )
    data = replace(data, warnings=(*data.warnings, *said))
    return _to_level(data) if flags.get("to_level") else data


def _to_level(data: Measurements) -> Measurements:
    """As if each test had stopped there, which changes nothing in a model's likelihood."""
    is_past = np.sign(data.fails_at - data.initial)[data.owner] * (data.value - data.fails_at) >= 0
    before = is_past.cumsum() - is_past
    return data.take(before == before[data.is_first][data.owner])


def _meaning(found: list[Measurements]) -> str:
    units, size, _ = np.sum([[*x.summary().values()] for x in found], axis=0).tolist()
    age = f"{max(x.time.max() for x in found):,.10g} {heading(found[0].time_label).unit or ''}"
    values = np.concatenate([x.value for x in found])
    return (
        f"{counted(units, 'unit')}: {counted(size, 'reading')} from {values.min():.4g} to "
        f"{values.max():.4g}; ages up to {age.strip()}"
    )


def _hint(source: Source, flags: Options) -> str:
    """For a table in which each unit has a number that moves one way as it ages."""
    with suppress(InputError):
        table = long_table(source, {"sheet": flags.get("sheet")}, [], [])
        if table.has("id") and not table.roles["measure"].heading.says(S.CUMULATIVE | S.COUNT):
            is_same = (units := table.roles["id"].cells())[1:] == units[:-1]
            ages, steps = (np.diff(table.roles[x].sample) for x in ("time", "measure"))
            ways = np.sign(steps * ages)[is_same[: len(steps)]]
            if len(ways) > 7 and abs(np.nanmean(ways)) > 0.6:
                return ". If these are readings of wear, use raylife degradation with --fails-at"
    return ""


MEASUREMENTS = OtherKind(
    "fails_at", "raylife degradation", read_measurements, lambda *_: [], _meaning, long_table, _hint
)
