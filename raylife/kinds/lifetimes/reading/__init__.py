"""Reads life data as people keep it.

The file becomes a table of typed columns, and each layout says whether the table allows it. One
reading is used, and several are offered. Every row, column and piece of text is used, or set aside
for a stated reason.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Unpack, cast

import numpy as np

from raylife import examples
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.specs import as_list, as_number
from raylife.kinds.lifetimes.reading.profiles import ProfileTable
from raylife.kinds.lifetimes.reading.rows import glosses
from raylife.kinds.lifetimes.reading.steps import (
    Groups,
    opened_sheet,
    other_shapes,
    plain_table,
    read_once,
    settled_table,
)
from raylife.kinds.lifetimes.reading.table import Options, Table
from raylife.models.data.life_data import LifeData
from raylife.reading import dates
from raylife.reading.choices import Flags, Undecided, settled
from raylife.reading.sheet import Sheet, counted
from raylife.reading.sources import Source, name_of
from raylife.reading.vocabulary import SPELLINGS, heading


class OtherKind[D](NamedTuple):
    """How to read data that are no lifetimes, once a file has the ``flag``.

    ``proposals`` gives that flag for a file that shows signs of such data, and ``meaning`` sums
    up the data of its groups. ``table`` settles the role of each column. Where the flag needs a
    value that no file holds, ``hint`` gives words to add to a refusal instead.
    """

    flag: str
    command: str
    read: Callable[[Source, str, list[str], list[str], Options], Mapping[str, D]]
    proposals: Callable[[Source, list[str], list[str], Options], list[Flags]]
    meaning: Callable[[list[D]], str]
    table: Callable[[Source, Options, list[str], list[str]], Table]
    hint: Callable[[Source, Options], str] = lambda *_: ""


OTHER_KINDS: list[OtherKind] = []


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
        ``entry``, ``removed``, ``suspensions``, ``at_risk``, ``inspected``, ``id``, ``cutoff``,
        ``mode`` and ``ignore`` name columns. ``failed``, ``sheet``, ``rows``, ``decimal``,
        ``readouts``, ``cumulative``, ``warranty``, ``wide``, ``zero_before``,
        ``censored_below`` and ``censored_above`` say how to read them. Ages come from dates by
        ``start``, ``end``, ``as_of``, ``unit`` and ``date_order``, and ``nevada`` reads a warranty
        triangle. ``design`` is the test that gave a column of failure times, such as ``records``.
        ``profile`` is a file or a table of the steps of stress that the units went through.
        ``repair_log`` reads a log for :func:`repairs`, with ``until``, ``since`` and ``gaps``.
        ``fails_at`` reads wear for :func:`degradation`, with ``measure``, ``initial`` and
        ``to_level``.

    Returns
    -------
    LifeData
        An interval for each row.

    Raises
    ------
    InputError
        If the table has no one clear reading. It names the place, the cause and the remedy, and
        its ``choices`` are the readings that the table allows.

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
    found = _groups(source, as_list(by), as_list(columns), options)
    for data in () if quiet else found.values():
        if not isinstance(data, InputError):
            cautions = (f"warning: {sentence}" for sentence in data.warnings)
            print(data.source, data, *cautions, sep="\n", file=sys.stderr)
    return found


@quietly
def _groups(source: object, by: list[str], kept: list[str], options: Options) -> Groups:
    name = name_of(source)
    source, given = _checked(source, options)

    def reading(flags: Flags) -> Groups:
        known, kind = cast(Options, {**flags}), _kind_of(flags)
        try:
            return cast(Groups, (kind.read if kind else read_once)(opened, name, by, kept, known))
        except InputError as error:
            # What cannot be read as it stands may have another shape, or be data of another kind.
            others, shapes = [], []
            with suppress(InputError):
                shapes = other_shapes(opened, known) if flags == given else []
                for other in OTHER_KINDS if flags == given and not kind else ():
                    others += other.proposals(opened, by, kept, known)
            if not (others or shapes):
                raise
            raise Undecided(
                error, [*others, *getattr(error, "alternatives", ()), *shapes]
            ) from None

    try:
        opened = Source(source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    try:
        return settled(reading, given, partial(_meaning, given))
    except InputError as error:
        hints = "".join(x.hint(opened, given) for x in OTHER_KINDS if x is not _kind_of(given))
        refusal = InputError(f"{name}: {error}{hints}")
        refusal.choices = error.choices
        raise refusal from None


def _kind_of(flags: Flags) -> OtherKind | None:
    return next((kind for kind in OTHER_KINDS if kind.flag in flags), None)


def _meaning(given: Flags, groups: Groups, flags: Flags) -> str:
    found = [x for x in groups.values() if not isinstance(x, InputError)]
    if kind := _kind_of({**given, **flags}):
        return kind.meaning(found) + f"; as {kind.command} reads it" * (kind.flag in flags)
    whole = LifeData(
        *(np.concatenate([getattr(x, end) for x in found]) for end in ("lower", "upper")),
        count=np.concatenate([x.units for x in found]),
    )
    counts, ages, label = whole.summary(), whole.rows.times(), found[0].time_label
    unit = heading(label).unit or ""
    low, high = (f"{float(f'{x:.6g}'):,.15g}" for x in (ages.min(), ages.max()))
    size, running = counts["units"], counts["right"]
    words = f"{counted(size, 'unit')}: {size - running:,} failed, {running:,} running"
    words += f"; ages {low} to {high} {unit}"
    return "; ".join([words.strip(), *glosses(flags)])


@quietly
def previewed(
    source: object, by: list[str], kept: list[str], options: Options
) -> tuple[Sheet, dict[str, str]]:
    """The file as it stands, and the role of each column that has one, by its key."""
    source, flags = _checked(source, options)
    opened, kind = Source(source), _kind_of(flags)
    roles: dict[str, str] = {}
    with suppress(InputError):
        table = (kind.table if kind else settled_table)(opened, flags, by, kept)
        found = (*table.roles.items(), *table.origins.items())
        roles = {column.key: role for role, column in found if not column.is_derived}
    place = cast(Options, {k: x for k, x in flags.items() if k in ("sheet", "rows", "decimal")})
    for tried in (flags, place):
        with suppress(InputError):
            return plain_table(opened, tried, [], []).sheet, roles
    return opened_sheet(opened, place, []).keyed(), roles


def as_data(source: object, columns: Sequence[str] = ()) -> LifeData:
    return source if isinstance(source, LifeData) else read(source, columns=columns)


def under_profile[D](source: D, columns: Sequence[str], profile: object) -> D | LifeData:
    """The data under a profile, if one is given, whether or not they have been read already."""
    if profile is None or source is None:
        return source
    if isinstance(source, LifeData):
        return ProfileTable.read(profile, columns, source.columns).applied(source)
    if hasattr(source, "arrays"):
        raise InputError("a profile is for lifetimes, and these data are of another kind; drop it")
    return read(source, columns=columns, profile=profile)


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
    given = {key: value for key, value in given.items() if value is not False or key == "failed"}
    if "rows" in given:
        given["rows"] = str(given["rows"]).strip().lower()
    if given.get("warranty", np.inf) != np.inf:
        given["warranty"] = as_number(given["warranty"], "--warranty")
        if cast(float, given["warranty"]) <= 0:
            raise InputError("--warranty must be an age above 0")
    if given.get("readouts") and "inspected" in given:
        raise InputError("units are looked at either once or at each readout; drop one of the two")
    if given.get("date_order") not in (None, *dates.ORDERS):
        raise InputError(f"--date-order is dmy, mdy or ymd, and not {given['date_order']!r}")
    if "unit" in given:
        if (unit := str(given["unit"]).strip().lower()) not in SPELLINGS:
            raise unknown("unit", unit, sorted({*SPELLINGS.values()}))
        given["unit"] = SPELLINGS[unit]
    return source, cast(Options, given)
