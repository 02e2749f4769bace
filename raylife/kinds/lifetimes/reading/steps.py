"""One reading of a source under one set of flags, from its sheets to the data of each group."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_list
from raylife.kinds.lifetimes.reading import (
    causes,
    doubts,
    forgotten,
    histories,
    layouts,
    profiles,
    reshaping,
    serials,
    service_log,
    tallies,
    triangle,
)
from raylife.kinds.lifetimes.reading.design import designed
from raylife.kinds.lifetimes.reading.returns import ReturnsList
from raylife.kinds.lifetimes.reading.rows import RowMaker
from raylife.kinds.lifetimes.reading.spells import of_spells
from raylife.kinds.lifetimes.reading.table import AGES, ROLES, Options, Roles, Table
from raylife.models.data.life_data import LifeData
from raylife.models.data.names import UnitNames
from raylife.reading import groups, shapes, titles
from raylife.reading.choices import Flags, Undecided
from raylife.reading.conversion import holds_units, with_units
from raylife.reading.header import with_header
from raylife.reading.sheet import Index, Sheet, Type, listed
from raylife.reading.sources import Source
from raylife.reading.summaries import without_summaries
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import heading

type Groups = dict[str, LifeData | InputError]  # one group has the label ""
_CLASHES = (
    ({"time"}, {"lower", "upper"}),
    ({"start", "end", "as_of"}, {"time", "upper", "removed", "at_risk", "inspected"}),
    ({"nevada"}, {*ROLES, "failed", "mode", "cutoff", "wide", "readouts"} - {"count"}),
    ({"wide"}, {*ROLES, "failed", "mode", "cutoff"}),
    ({"design"}, {"mode", "cutoff", "effect", "censored_below", "censored_above"}),
)


def read_once(source: Source, name: str, by: list[str], kept: list[str], flags: Options) -> Groups:
    """The caller will use the ``kept`` columns for effects."""
    if flags.get("profile") is None:
        return _read(source, name, by, kept, flags, None)
    steps = profiles.ProfileTable.read(flags["profile"], kept, _headers(source, flags, by))
    rest = cast(Options, {key: x for key, x in flags.items() if key != "profile"})
    return _read(source, name, by, steps.needs(), rest, steps)


def _headers(source: Source, flags: Options, by: list[str]) -> list[str]:
    """Those that may be shared with a profile. A table that has no plain header has none."""
    if wide := flags.get("wide"):
        return [wide]
    with suppress(InputError):
        table = plain_table(source, flags, [], by)
        return [column.name for column in table.spare(kept=True)]
    return []


def _read(
    source: Source,
    name: str,
    by: list[str],
    kept: list[str],
    flags: Options,
    steps: profiles.ProfileTable | None,
) -> Groups:
    given = {x for x, value in flags.items() if value != 0} | ({"effect"} if kept else set())
    for one, other in ((sorted(a & given), sorted(b & given)) for a, b in _CLASHES):
        if one and other:
            first, second = (x[0].replace("_", "-") for x in (one, other))
            raise InputError(f"--{first} and --{second} do not go together; drop one")
    for flag in given & {"until", "since", "gaps"}:
        raise InputError(f"--{flag} is for a log of repairs; use raylife repairs, or drop it")
    for flag in flags.keys() & {"measure", "initial", "to_level"}:
        raise InputError(
            f"--{flag.replace('_', '-')} is for wear; add --fails-at LEVEL, or drop it"
        )
    marks = {key: str(x) for key, x in flags.items() if key in ("cutoff", "mode")}
    table = settled_table(source, flags, by, kept)
    maker = RowMaker(table)
    try:
        unused = doubts.account_for_the_rest(table, maker.has_running)
    except Undecided as doubt:  # the column in doubt may hold the ages after all
        raise Undecided(doubt, [*doubt.alternatives, *table.other_ages]) from None
    if not flags.keys() & {"censored_above", "design", "rows", "nevada"}:
        table.sheet = titles.heeding_prose(table.sheet, maker.units, maker.has_running)
    sheet, decimal, columns = table.sheet, flags.get("decimal"), {}
    warnings = [*sheet.warnings, *maker.warnings]
    for key in kept:
        columns[key], said = groups.conditions(sheet.find(key), sheet, decimal)
        warnings += said
    parts: Mapping[str, Index] = {"": _own_rows(table)}
    if by:
        parts, said = groups.split([sheet.find(key) for key in by])
        warnings += said
    notes = filter(None, [*sheet.notes, str(maker), unused and f"not used: {listed(unused)}"])
    account, serial = "; ".join(map(str, notes)), serials.serial_column(table)

    scheduled = steps.stresses if steps else {}

    def data_of(place: str, rows: Index) -> LifeData:
        lives, said = histories.as_units(table, maker.lives(rows), rows)
        own = None
        if table.has("id"):
            spells = {k: x[rows][lives.origin] for k, x in columns.items() if k not in scheduled}
            lives, own, told = of_spells(lives, spells)
            said += told
        data, origins = maker.data(lives, rows, f"{place}: {account}")
        said += forgotten.warnings(table.spare(), lives, rows)
        data = data.annotated({k: x[rows][origins] for k, x in columns.items()}, warnings + said)
        if marks:
            cells = {k: sheet.find(x).take(rows).take(origins) for k, x in marks.items()}
            data = causes.marked(data, cells, maker.has_status, sheet, decimal)
        data = data.named(serials.unit_names(table, serial, rows, origins))
        if design := flags.get("design"):
            data = designed(data, design, table.has("removed"))
            data = data.named(UnitNames(np.zeros(len(data), dtype=int)))
        # After readouts they have a row already, at the last one, where none need have failed.
        is_added = table.flags.get("readouts") and not table.has("at_risk", "id")
        above = 0 if is_added else flags.get("censored_above", 0)
        data = data.with_censored(below=flags.get("censored_below", 0), above=above)
        if own:
            data = data.under(own.take(np.isin(lives.origin, origins)))
        return steps.applied(data) if steps else data

    results: Groups = {}
    errors = []
    for label, rows in parts.items():
        try:
            results[label] = data_of(place := f"{name}, {label}" if label else name, rows)
        except InputError as error:
            errors.append(error)
            results[label] = InputError(f"{place}: {error}")
    if len(errors) == len(parts) and (not by or isinstance(errors[0], Undecided)):
        raise errors[0]
    causes.refuse_modes_as_groups(results)
    return results


def plain_table(source: Source, flags: Options, aside: list[str], kept: list[str]) -> Table:
    """Under its header, with only the roles that flags give."""
    named, sheet, asked_for = _opened(source, flags, [*aside, *kept])
    sheet = _headed(sheet, flags, asked_for).keyed()
    roles = {role: sheet.find(key) for role, key in named.items()}
    left_out = [*map(sheet.find, (*as_list(flags.get("ignore")), *aside))]
    return Table(sheet, flags, roles, left_out, [*map(sheet.find, kept)])


def _opened(
    source: Source, flags: Options, used: list[str]
) -> tuple[dict[str, str], Sheet, set[str]]:
    """The columns that flags name by role, the sheet, and every name that the user has given."""
    named = {role: str(x) for role, x in flags.items() if role in ROLES}
    asked_for = {
        x.strip().lower() for x in (*used, *named.values(), *as_list(flags.get("measure")))
    }
    sheets = source.sheets(flags.get("sheet"), flags.get("decimal"))
    return named, _sheet(sheets, asked_for), asked_for


def opened_sheet(source: Source, flags: Options, used: list[str]) -> Sheet:
    """The one that holds the data, before any header is taken from it."""
    return _opened(source, flags, used)[1]


def other_shapes(source: Source, flags: Options) -> list[Flags]:
    """For a sheet that may hold several tables, one below another, or a column for each group."""
    sheet = _opened(source, flags, [])[1]
    tables = [] if "rows" in flags else titles.tables(sheet)
    found: list[Flags] = [{"rows": rows} for rows in tables if len(tables) > 1]
    with suppress(InputError):
        found += [{"wide": "level"}] * ("nevada" not in flags and reshaping.is_wide(sheet))
    return found


def settled_table(source: Source, flags: Options, by: list[str], kept: list[str]) -> Table:
    """With every role settled, and an age in each row."""
    aside = [*by, *(str(x) for key, x in flags.items() if key in ("cutoff", "mode"))]
    named, sheet, asked_for = _opened(source, flags, [*aside, *kept])
    is_open = not named.keys() & {"time", "lower", "start"} and "wide" not in flags
    is_chart = is_open and triangle.is_triangle(sheet)
    if not is_chart:
        try:
            headed = reshaping.by_inspection(sheet) or _headed(sheet, flags, asked_for)
        except InputError:
            if not flags.get("nevada"):
                raise
            headed = sheet
        returns = ReturnsList.of(headed := headed.keyed()) if is_open and headed.named else None
        if returns and not ("count" in named and headed.find(named["count"]) is returns.size):
            return returns.table(headed, flags, [*aside, *kept])
    if flags.get("nevada"):
        return triangle.from_chart(sheet, flags, [*aside, *kept])
    if is_chart:
        problem = "this looks like a warranty triangle, of shipments and their returns by period"
        raise Undecided(f"{problem}; give --nevada, or --time if it is not one", [{"nevada": True}])
    table, ignored = Table(headed.keyed(), flags), as_list(flags.get("ignore"))
    table.aside = [*map(table.sheet.find, ignored)]
    if wide := flags.get("wide"):
        table = Table(reshaping.by_column(table, wide), flags)
        table.roles["time"] = table.sheet.columns[0]
    elif named.get("time") == "all" and all(c.name.lower() != "all" for c in headed.columns):
        if aside or kept or len(named) > 1:
            raise InputError("--time all makes every cell a lifetime; name no other column")
        table = Table(shapes.pooled(table.sheet, table.spare() or table.aside).keyed(), flags)
        named = {"time": "1"}
    table.aside += map(table.sheet.find, aside)
    table.kept = [*map(table.sheet.find, kept)]
    table.roles |= {role: table.sheet.find(key) for role, key in named.items()}
    return _with_roles(table)


def _with_roles(table: Table) -> Table:
    given = [x for role, x in table.roles.items() if role not in ("inspected", "upper")]
    if len({*given}) < len(given):
        raise InputError("one column is given for two roles; name a different column for each")
    if (seen := table.roles.get("inspected")) and seen.heading.says(S.AGE):
        table.roles.setdefault("time", seen)
    if any(c.heading.says(S.AT_RISK) for c in table.sheet.columns):
        # Such tables come with the survival curve and its bounds, which are no times.
        curve = table.spare(lambda c: c.is_numeric and c.heading.says(S.LIFE | S.LOWER | S.UPPER))
        table.aside += [c for c in curve if not np.any(c.sample > 1)]
    if table.has("start", "end") or "as_of" in table.flags:  # these are then dates too
        later: Roles = {x: table.roles.pop(x) for x in ("lower", "suspensions") if x in table.roles}
        table.aside += later.values()
        layouts.place_ages(table)
        table.roles |= later
    layouts.place_ages(table)
    if table.has("start"):
        service_log.place_other_dates(table)
    tallies.place_others(table)
    if table.has("start"):
        return service_log.with_ages(table)
    for column in table.spare(
        lambda c: (
            holds_units(c)
            and (
                c.name.isdigit()
                or c.heading.says(S.SERIAL | S.NUMBER)
                or c.name.lower() in ("uom", "einheit", "unidad")
            )
        )
    )[:1]:
        table.aside += [column, *(x for role, x in table.roles.items() if role in AGES)]
        table.roles |= {k: with_units(x, column) for k, x in table.roles.items() if k in AGES}
    return table


def _sheet(sheets: dict[str, Sheet], asked_for: set[str]) -> Sheet:
    """The one that holds the data, or those that do, end to end."""
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    tables = {}
    for name, sheet in sheets.items():
        with suppress(InputError):
            tables[name] = _headed(sheet, {}, asked_for)
    split = {name: x for name, x in tables.items() if reshaping.status_of_sheet(name)}
    if sorted(map(str, map(reshaping.status_of_sheet, split))) == ["failed", "running"]:
        return reshaping.by_sheet(split)
    lists = {k: x for k, x in tables.items() if heading(k).says(S.SUPPLY | S.RETURNS)}
    if len(lists) == 2:  # sales on one and returns on the other, each with its own quantity
        for name, sheet in lists.items():
            columns = (
                replace(c, name=f"{name} {c.name}") if c.heading.means(S.COUNT | S.NUMBER) else c
                for c in sheet.columns
            )
            lists[name] = replace(sheet, columns=[*columns])
        if ReturnsList.of(both := reshaping.stacked(lists, by_position=False)):
            return both

    def has_ages(sheet: Sheet) -> bool:
        return any(
            layouts.as_age(c) >= layouts.Evidence.AGED
            or c.type is Type.DATES
            or c.heading.says(S.FAILURE | S.LOWER)
            for c in sheet.columns
        )

    aged = [name for name, x in tables.items() if has_ages(x)]
    is_about = re.compile(
        r"(?i)read ?me|notes?|info|cover|about|legend|lists?|summary|settings"
    ).fullmatch
    if len(aged) == 1 and all(is_about(name) for name in sheets if name != aged[0]):
        return sheets[aged[0]].noting(
            f"no ages in {listed(repr(x) for x in sheets if x != aged[0])}"
        )
    raise Undecided(
        f"the sheets {listed(map(repr, sheets), 20)} all hold numbers; choose one with --sheet",
        [{"sheet": name} for name in dict.fromkeys([*aged, *sheets])],
    )


def _headed(sheet: Sheet, flags: Options, asked_for: set[str]) -> Sheet:
    """The rows that are units, under their header."""
    rows = flags.get("rows")
    sheet = with_header(sheet, asked_for, rows, "wide" in flags)
    if rows in (None, "visible"):
        sheet = without_summaries(sheet)
    return titles.with_hidden_rows_told(sheet)


def _own_rows(table: Table) -> slice:
    """A chosen sample may end before others that stand beside it; Minitab pads it with *."""
    if not (table.flags.keys() & {"time", "lower"} and table.spare(lambda c: c.is_numeric)):
        return slice(None)
    filled = np.any([~c.blank & (c.text != "*") for c in table.roles.values()], axis=0)
    return slice(int(np.flatnonzero(filled).max(initial=0)) + 1)
