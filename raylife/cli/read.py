"""``raylife read``, and the reading that every other command begins with."""

import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Unpack, cast

from typer import Exit

from raylife.cli.options import Data, Json, Xlsx, reads_data, repeatable
from raylife.cli.output import (
    caution,
    progress,
    refusal,
    require_outputs,
    show,
    show_json,
    warn,
    write_workbook,
)
from raylife.inference.core.errors import InputError

if TYPE_CHECKING:
    from raylife.kinds.lifetimes.reading.steps import Groups
    from raylife.kinds.lifetimes.reading.table import Options
    from raylife.models.data.life_data import LifeData
    from raylife.reporting.workbook import Sheet

_SHOWN = 12  # rows


def groups_of(
    source: str, by: Sequence[str], columns: Sequence[str], flags: "Options"
) -> tuple["Groups", list[str]]:
    """The data, and the flags of any choice that a user at a terminal has picked."""
    from raylife.kinds.lifetimes.reading import read_groups
    from raylife.reading.choices import command_line, joined

    try:
        with progress("reading"):
            return read_groups(source, by, columns=columns, quiet=True, **flags), []
    except InputError as error:
        can_ask = source != "-" and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()
        if not (error.choices and can_ask):
            raise
        warn(refusal(error))
        numbered = {str(i): choice for i, choice in enumerate(error.choices, 1)}
        print("Which? A number, or Enter to stop: ", end="", file=sys.stderr, flush=True)
        if not (choice := numbered.get(sys.stdin.readline().strip())):
            raise InputError(
                "no reading was chosen; run it again with one of those flags"
            ) from None
    warn(f"Next time: {command_line(['raylife', *sys.argv[1:], *choice.flags])}")
    given = {name: x for name, x in flags.items() if x is not None}
    chosen = cast("Options", joined(given, choice.options))
    return groups_of(source, by, columns, chosen)[0], choice.flags


@reads_data
def read(
    data: Data,
    effect: Annotated[list[str] | None, repeatable("COLUMN=EFFECT", "As for fit.")] = None,
    by: Annotated[list[str] | None, repeatable("COLUMN", "Read each group apart.")] = None,
    json: Json = False,
    xlsx: Xlsx = None,
    **reading: "Unpack[Options]",
) -> None:
    """Show how a file is read, or the choices that it leaves, and fit nothing."""
    from raylife.kinds.lifetimes.reading import read_groups
    from raylife.models.effects.regression import effect_pairs
    from raylife.reporting.blocks import Facts, Listing

    require_outputs(xlsx, source=data)
    columns = list(dict(effect_pairs(effect)))
    try:
        with progress("reading"):
            groups = read_groups(data, by or (), columns=columns, quiet=True, **reading)
        if all(isinstance(x, InputError) for x in groups.values()):
            raise cast(InputError, next(iter(groups.values())))
    except InputError as error:
        if not json:
            raise
        choices = [{"flags": x.flags, "meaning": x.meaning} for x in error.choices]
        show_json({"error": str(error), "choices": choices})
        raise Exit(2) from None
    write_workbook(xlsx, lambda: _sheets(groups))
    if json:
        records = ({"group": label} | _record(x) for label, x in groups.items())
        show_json({"groups": [*records]} if by else _record(groups[""]))
    for i, found in enumerate(() if json else groups.values()):
        if isinstance(found, InputError):
            warn(f"warning: {found}")
            continue
        shown = _rows(found, _SHOWN)
        rows = [[_cell(x) for x in row.values()] for row in shown]
        header, more = tuple(shown[0]), len(found) - len(rows)
        listing = Listing(header, rows, header, [f"and {more:,} more rows"] * (more > 0))
        show([Facts([("Read", found.source), ("Data", str(found))]), listing], gap=i > 0)
        caution(found.warnings, shown=False)


def _sheets(groups: "Groups") -> Iterator["Sheet"]:
    from raylife.fits.origin import shortened_source
    from raylife.kinds.general.kind import kind_of, model_for
    from raylife.reporting.workbook import Sheet

    for label, data in groups.items():
        if isinstance(data, InputError):
            yield Sheet.about([("Not read", shortened_source(str(data))[1])])
            continue
        yield kind_of(model_for(data, None)).rows_as_read(data).under({"Group": label}).filled()
        read = ("Read", shortened_source(data.source)[1])
        yield Sheet.about([read, *(("Warning", words) for words in data.warnings)])


def _cell(x: float | str | None) -> str:
    return "running" if x is None else x if isinstance(x, str) else f"{x:.10g}"


def _rows(data: "LifeData", most: int | None = None) -> list[dict[str, float | str | None]]:
    if not hasattr(data, "rows"):  # another kind of data, which has no intervals
        cells = {name: x[:most].tolist() for name, x in data.arrays().items()}
        return [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    columns = (x[:most].tolist() for x in data.rows[:4])
    return [
        {"lower": a, "upper": b if b < float("inf") else None, "count": int(n), "entry": entry}
        for a, b, n, entry in zip(*columns, strict=True)
    ]


def _record(data: "LifeData | InputError") -> dict[str, object]:
    if isinstance(data, InputError):
        return {"error": str(data)}
    warnings = [{"kind": "reading", "message": words} for words in data.warnings]
    return {"data": data.summary(), "read": data.source, "warnings": warnings, "rows": _rows(data)}
