"""Tables in Markdown, with mathematics between dollar signs."""

import re
from collections.abc import Iterable, Iterator, Sequence

from raylife.reporting.typeset.grid import Entry, Grid
from raylife.reporting.typeset.names import MATH


def _escaped(label: str) -> str:
    parts = re.sub(r"\s+", " ", label).split(MATH)
    return "".join(
        f"${part.replace(r'\allowbreak', '').replace('*', r'\ast ')}$"
        if i % 2
        else re.sub(r"([\\`*_|<>\[\]&$])", r"\\\1", part)
        for i, part in enumerate(parts)
    )


def _cell(cell: Entry) -> str:
    return ("**{}**" if cell.is_best else "{}").format(_escaped(cell.value)) + _escaped(cell.rest)


def _lines(grid: Grid) -> Iterator[Iterable[str]]:
    yield map(_escaped, (*grid.stubs, *(", ".join(filter(None, head)) for head in grid.heads)))
    yield ["---"] * len(grid.stubs) + ["---:"] * len(grid.heads)
    panel = ""
    for line in grid.lines:
        if line.panel != panel:
            panel = line.panel
            yield [f"*{_escaped(panel)}*", *[""] * (len(grid.stubs) + len(grid.heads) - 1)]
        yield [*map(_escaped, line.labels), *map(_cell, line.cells)]


def tables(grids: Sequence[Grid]) -> str:
    parts = []
    for grid in grids:
        body = "\n".join(f"| {' | '.join(line)} |" for line in _lines(grid))
        parts += [_escaped(grid.caption), body, *map(_escaped, grid.notes)]
    return "\n\n".join(parts) + "\n"
