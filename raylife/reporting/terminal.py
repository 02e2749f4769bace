"""Blocks in a terminal of 100 columns."""

import io
import re
from collections.abc import Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict

WIDTH = 100
_NARROWEST = 60  # any less, and a number would be broken within its column
_COLOURS = {
    "green": "reproduced passed shown",
    "bold red": "disagrees differs failed warning",
    "yellow": "inconclusive not",
}


def _text(words: str) -> Text:
    """Users' words reach the terminal as neither markup nor control codes."""
    text = Text(
        re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", words), "bold" * isinstance(words, Heading)
    )
    if isinstance(words, Verdict) and (first := re.match(r"\w+", words)):
        style = next((c for c, names in _COLOURS.items() if first[0] in names.split()), "dim")
        text.stylize(style, 0, first.end())
    return text


def _render(block: Block) -> RenderableType:
    if isinstance(block, Facts):
        table = Table.grid(padding=(0, 1))
        table.add_column(style="bold", min_width=8, no_wrap=True)
        table.add_column(overflow="fold")
        for line in block.lines:
            table.add_row(*map(_text, line))
        return table
    if not isinstance(block, Listing):
        return _text(block)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in block.header:
        numeric = name in block.numeric
        table.add_column(
            _text(name), justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
        )
    for row in block.rows:
        table.add_row(*map(_text, row))
    return Group(table, *map(_text, block.notes))


def write(blocks: Sequence[Block], console: Console) -> None:
    console.width = max(console.width, _NARROWEST)
    for i, block in enumerate(blocks):
        if i:
            console.print()
        console.print(
            _render(block), width=min(console.width, WIDTH), soft_wrap=isinstance(block, str)
        )


def as_text(blocks: Sequence[Block]) -> str:
    buffer = io.StringIO()
    write(blocks, Console(file=buffer, width=WIDTH, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
