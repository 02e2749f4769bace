"""Reads life data as people keep it.

Every row, column and piece of text is used, or set aside for a stated reason. Where something set
aside could change the answer, reading stops and names the flag that settles it.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import reduce
from typing import NamedTuple, TypedDict, Unpack, cast

import numpy as np

from raylife import examples
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.specs import as_list, as_number
from raylife.models.data.life_data import LifeData
from raylife.models.lifetimes.designs import CensoringScheme
from raylife.reading import (
    causes,
    dates,
    groups,
    service_log,
    shapes,
    sources,
    titles,
    triangle,
    unused_columns,
)
from raylife.reading.conversion import with_unit_column
from raylife.reading.design import designed
from raylife.reading.header import with_header
from raylife.reading.layout import Layout
from raylife.reading.numbers import is_numeric
from raylife.reading.roles import ROLES, Roles, assign, find
from raylife.reading.service_log import ServiceLog
from raylife.reading.sheet import Column, Index, Sheet, listed
from raylife.reading.summaries import without_summaries
from raylife.reading.units import SPELLINGS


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
    start: str | None
    end: str | None
    as_of: str | date | None
    unit: str | None
    date_order: str | None
    nevada: bool | None
    cutoff: str | None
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


def read(
    source: object,
    *,
    columns: str | Sequence[str] = (),
    quiet: bool = False,
    **options: Unpack[Options],
) -> LifeData:
    """Read life data from a file or a table.

    Parameters
    ----------
    source : str, path, stream, DataFrame or list
        A CSV, workbook or Parquet file, ``"-"`` for standard input, or ``"example:NAME"``.
    columns : str or list
        Columns to keep for effects.
    quiet : bool
        Unless set, a line on standard error says how the file was read.
    **options : optional
        The flags of ``raylife fit``. ``time``, ``status``, ``lower``, ``upper``, ``count``,
        ``entry``, ``removed``, ``suspensions``, ``at_risk``, ``cutoff``, ``mode`` and ``ignore``
        name columns. ``failed``, ``sheet``, ``rows``, ``decimal``, ``zero_before``,
        ``censored_below`` and ``censored_above`` say how to read them. Ages come from dates by
        ``start``, ``end``, ``as_of``, ``unit`` and ``date_order``, and ``nevada`` reads a warranty
        triangle. ``design`` is the test that gave a column of failure times, such as ``records``.

    Returns
    -------
    LifeData
        An interval for each row.

    Raises
    ------
    InputError
        If the table has no one clear reading. It names the place, the cause and the remedy.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.read([120, 340, "500+"], quiet=True))
    3 units: 2 failed, 1 still running
    """
    (data,) = read_groups(source, (), columns=columns, quiet=quiet, **options).values()
    if isinstance(data, InputError):
        raise data
    return data


def read_groups(
    source: object,
    by: str | Sequence[str],
    *,
    columns: str | Sequence[str] = (),
    quiet: bool = False,
    **options: Unpack[Options],
) -> dict[str, LifeData | InputError]:
    """Read life data as :func:`read` does, and split them into groups.

    Parameters
    ----------
    source : str, path, stream, DataFrame or list
        A CSV, workbook or Parquet file, ``"-"`` for standard input, or ``"example:NAME"``.
    by : str or list
        The columns that tell the groups apart.
    columns : str or list
        Columns to keep for effects.
    quiet : bool
        Unless set, a line on standard error says how the file was read.
    **options : optional
        Those of :func:`read`.

    Returns
    -------
    dict
        By the name of each group, its ``LifeData`` or the ``InputError`` that it gave.

    Examples
    --------
    >>> import raylife as rl
    >>> list(rl.read_groups("example:glass-capacitors", "celsius", ignore="volts", quiet=True))
    ['celsius=170', 'celsius=180']
    """
    found = _groups(source, by, as_list(columns), **options)
    for data in () if quiet else found.values():
        if isinstance(data, LifeData):
            cautions = (f"warning: {sentence}" for sentence in data.warnings)
            print(data.source, data, *cautions, sep="\n", file=sys.stderr)
    return found


@quietly
def _groups(
    source: object,
    by: str | Sequence[str] = (),
    claim: Sequence[str] = (),
    **options: Unpack[Options],
) -> dict[str, LifeData | InputError]:
    """Each group, or the one group "". The caller will use the columns that it claims."""
    name = sources.name_of(source)
    source, given = _checked(source, options)
    keys: list[str] = as_list(by)
    marks = {key: str(column) for key, column in given.items() if key in ("cutoff", "mode")}
    design = given.get("design")
    if design is not None and (
        claim or marks or given.get("censored_below") or given.get("censored_above")
    ):
        raise InputError(
            "--design takes failure times alone, with no effect, --mode, --cutoff, "
            "--censored-below or --censored-above; drop one or the other"
        )
    with _naming(name):
        loaded = sources.load(source, given.get("sheet"), given.get("decimal"))
        settle = _triangle if given.get("nevada") else _units
        sheet, layout, unused, own_rows = settle(loaded, given, [*keys, *claim, *marks.values()])
        parts: Mapping[str, Index] = {"": own_rows}
        regrouped: list[str] = []
        kept = {}
        for key in claim:
            kept[key], said = groups.conditions(
                find(sheet.columns, key), sheet, given.get("decimal")
            )
            sheet = reduce(Sheet.warning, said, sheet)
        if keys:
            parts, regrouped = groups.split([find(sheet.columns, key) for key in keys])
    notes = [
        *sheet.notes,
        *filter(None, [str(layout)]),
        *[f"not used: {listed(unused)}"] * bool(unused),
    ]
    warnings = (*sheet.warnings, *layout.warnings, *regrouped)
    results: dict[str, LifeData | InputError] = {}
    for label, rows in parts.items():
        place = f"{name}, {label}" if label else name
        below, above = given.get("censored_below", 0), given.get("censored_above", 0)
        try:
            with _naming(place):
                data, origins = layout.data(rows, f"{place}: {'; '.join(notes)}")
                data = data.annotated({key: x[rows][origins] for key, x in kept.items()}, warnings)
                if marks:
                    cells = {
                        k: find(sheet.columns, x).take(rows).take(origins) for k, x in marks.items()
                    }
                    data = causes.marked(
                        data, cells, layout.has_status, sheet, given.get("decimal")
                    )
                if design is not None:
                    data = designed(data, design, layout.has_removed)
                results[label] = data.with_censored(below=below, above=above)
        except InputError as error:
            results[label] = error
    with _naming(name):
        causes.refuse_modes_as_groups(results)
    return results


def as_data(source: object, columns: Sequence[str] = ()) -> LifeData:
    return source if isinstance(source, LifeData) else read(source, columns=columns)


def _checked(source: object, options: Options) -> tuple[object, Options]:
    """The source, and the options that were given or that come with an example."""
    if extra := options.keys() - Options.__annotations__.keys():
        raise unknown("option", min(extra), Options.__annotations__)
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(source, str) and source.startswith("example:"):
        example = examples.find(source.removeprefix("example:"))
        source, given = example.content, example.options | given
    if given.get("decimal") not in (None, ".", ","):
        raise InputError(f"the decimal mark must be . or , and not {given['decimal']!r}")
    if as_number(given.get("zero_before", 1), "--zero-before") <= 0:
        raise InputError("--zero-before must be a time above 0")
    if given.get("date_order") not in (None, *dates.ORDERS):
        raise InputError(f"--date-order is dmy, mdy or ymd, and not {given['date_order']!r}")
    if "unit" in given:
        if (unit := str(given["unit"]).strip().lower()) not in SPELLINGS:
            raise unknown("unit", unit, sorted({*SPELLINGS.values()}))
        given["unit"] = SPELLINGS[unit]
    return source, cast(Options, given)


class _Settled(NamedTuple):
    sheet: Sheet
    layout: Layout
    unused: list[str]  # columns, each with its reason
    rows: slice


def _units(sheet: Sheet, given: Options, kept: list[str]) -> _Settled:
    """A table of units, by their ages or their dates. The caller will use the ``kept`` columns."""
    flagged = {role: str(x) for role, x in given.items() if role in (*ROLES, "start", "end")}
    if not flagged.keys() & {"time", "lower", "start"}:
        triangle.refuse_unflagged(sheet)
    sheet = _table(sheet, given, [*kept, *flagged.values()])
    taken = [find(sheet.columns, key) for key in (*kept, *as_list(given.get("ignore")))]
    open_ = [
        column
        for column in sheet.columns
        if column not in taken and not (column.name.isdigit() and column.blank.all())
    ]
    if _pools(flagged.get("time"), sheet):
        if kept or len(flagged) > 1 or not open_:
            raise InputError("--time all makes every cell a lifetime; name no other column")
        sheet, flagged = shapes.pooled(sheet, open_), {}
        open_ = sheet.columns
    failed = str(given["failed"]) if "failed" in given else None
    named = {role: find(sheet.columns, key) for role, key in flagged.items()}
    unit, zero_before = given.get("unit"), given.get("zero_before")
    is_chosen = bool(flagged.keys() & {"time", "lower"})
    if dated := service_log.columns_of(open_, named, "as_of" in given):
        log = ServiceLog.read(
            sheet, dated, given.get("as_of"), unit or "days", given.get("date_order")
        )
        open_ = [column for column in open_ if column not in dated.values()]
        named = {role: column for role, column in named.items() if role not in dated}
        roles = assign(open_, named | {"time": log.ages}, failed)
        spare = [column for column in open_ if column not in roles.values()]
        sheet, roles = log.with_status(roles, spare, failed, zero_before)
    else:
        roles = assign(open_, named, failed)
        roles, spare = with_unit_column(roles, [c for c in open_ if c not in roles.values()])
    layout = Layout(sheet, roles, failed, given.get("decimal"), zero_before, unit)
    known = unused_columns.Known(roles, layout.has_running, is_chosen, sheet.columns[0])
    unused = unused_columns.reasons(spare, known)
    if not given.keys() & {"censored_above", "design", "rows"}:
        sheet = titles.heeding_prose(sheet, layout.units, layout.has_running)
    return _Settled(sheet, layout, unused, _own_rows(roles, is_chosen, spare))


def _triangle(sheet: Sheet, given: Options, kept: list[str]) -> _Settled:
    if idle := given.keys() & {*ROLES, "start", "end", "as_of", "failed", "mode", "cutoff"} - {
        "count"
    }:
        flag = min(idle).replace("_", "-")
        raise InputError(f"--{flag} has no meaning in a warranty triangle; drop it, or --nevada")
    found = triangle.Triangle.read(
        sheet,
        count=given.get("count"),
        ignore=as_list(given.get("ignore")),
        kept=kept,
        rows=_ranges(given),
        decimal=given.get("decimal"),
        unit=given.get("unit"),
        order=given.get("date_order"),
    )
    layout = Layout(found.sheet, found.roles, None, ".", None, found.unit)
    return _Settled(found.sheet, layout, [], slice(None))


def _ranges(given: Options) -> str | None:
    return str(given["rows"]).strip().lower() if "rows" in given else None


def _table(sheet: Sheet, given: Options, names: list[str]) -> Sheet:
    """The rows that are units, under their header."""
    rows = _ranges(given)
    sheet = with_header(sheet, {str(name).strip().lower() for name in names}, rows)
    if rows in (None, "visible"):
        sheet = without_summaries(sheet)
    return titles.with_hidden_rows_told(sheet)


def _pools(time: str | None, sheet: Sheet) -> bool:
    return time == "all" and all(column.name.lower() != time for column in sheet.columns)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _own_rows(roles: Roles, chosen: bool, others: list[Column]) -> slice:
    """A chosen sample may end before others that stand beside it; Minitab pads it with *."""
    if not (chosen and any(map(is_numeric, others))):
        return slice(None)
    filled = np.any([~c.blank & (c.text != "*") for c in roles.values()], axis=0)
    return slice(int(np.flatnonzero(filled).max(initial=0)) + 1)
