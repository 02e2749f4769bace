"""Blocks and figures as HTML. Every value is escaped by the templates."""

import base64
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import jinja2

from raylife import forks
from raylife.inference.core.progress import counting
from raylife.reporting.blocks import Block, Facts, Listing, Verdict
from raylife.reporting.page import Content, Front, Later, Picture, in_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDE, _MAIN = 10.0, (8.4, 4.3)  # inches, of a plot across the page and of the first page's
_LINE, _CELL = 105, 30  # letters as printed, across the page and in a cell that wraps
_ROOMY = 30  # lines of text on a first page, past which it is set smaller
_LARGEST, _SMALLEST = 8.5, 5.5  # points


def drawn(picture: Picture, is_main: bool = False) -> "Figure":
    """At the size of its place, so that the lettering of all plots is alike."""
    assert callable(picture.draw)
    figure = picture.draw()
    width, height = figure.get_size_inches()
    if figure.get_layout_engine():
        if is_main:
            figure.set_size_inches(max(width, _MAIN[0]), max(height, _MAIN[1]))
        elif picture.wide and width < _WIDE:
            figure.set_size_inches(_WIDE, height)
    return figure


def png(picture: Picture, is_main: bool = False) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with warnings.catch_warnings():  # a reader of the page can do nothing about these
        warnings.filterwarnings("ignore", category=FutureWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name in another script
        figure, buffer = drawn(picture, is_main), io.BytesIO()
        figure.set_dpi(150 if is_main else 130)
        # ``savefig`` would draw it once to lay it out, and then again.
        FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})
    return buffer.getvalue()


def _source(picture: Picture, is_main: bool) -> str:
    if isinstance(picture.draw, str):
        return picture.draw
    return "data:image/png;base64," + base64.b64encode(png(picture, is_main)).decode()


def _made(slow: Picture | Later, is_main: bool = False) -> str | Sequence[Block]:
    return slow.make() if isinstance(slow, Later) else _source(slow, is_main)


def finished(picture: Picture, is_main: bool) -> Picture:
    """Drawn now, so that it no longer needs its fit."""
    return replace(picture, draw=_source(picture, is_main))


def _tone(cell: str) -> str:
    first = re.match(r"[a-z]+", cell.lower()) if isinstance(cell, Verdict) else None
    return first[0] if first else ""


def _type_size(front: Front) -> float:
    """That at which the first page fits one sheet. No script runs in a report to measure it."""
    texts = [front.lead * 2, *(words for _, words in (*front.cautions, *front.assumed))]
    rows = 0.0
    for block in front.figures:
        if isinstance(block, Listing):
            texts += block.notes
            widths = (max(map(len, row)) for row in block.rows)
            rows += 2 + sum(1.2 + width // _CELL for width in widths)
        else:
            texts += [x for _, x in block.lines] if isinstance(block, Facts) else [str(block)]
    lines = rows + sum(1 + len(x) // _LINE for x in texts)
    return round(max(_LARGEST * min(1, _ROOMY / lines) ** 0.55, _SMALLEST), 1)


@cache
def templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("raylife.reporting")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda x: type(x).__name__, "tone": _tone}
    environment.globals["made"] = _made
    environment.filters |= {"in_rows": in_rows, "type_size": _type_size}
    return environment


def fragment(blocks: list[Block]) -> str:
    return templates().get_template("fragment.html").render(blocks=blocks)


def page(
    title: str,
    subtitle: str,
    sections: Mapping[str, Sequence[Content | Front]],
    front: Front | None = None,
) -> str:
    """A section may itself be a first page, as that of a group is."""
    further = {"More of the answer": front.further} if front else {}
    filled = {heading: x for heading, x in {**further, **sections}.items() if x}
    template = templates().get_template("page.html")
    render = partial(template.render, title=title, subtitle=subtitle, front=front, sections=filled)
    # A first pass lists what is slow to make, so that it can be made side by side.
    slow: list[tuple[Picture | Later, bool]] = []

    def listed(item: Picture | Later, is_main: bool = False) -> str:
        slow.append((item, is_main))
        return ""

    render(made=listed)
    order = sorted(range(len(slow)), key=lambda i: not isinstance(slow[i][0], Later))
    made: dict[int, object] = {}
    with counting("drawing the plots") as advance:
        for index, result in forks.as_finished(lambda i: _made(*slow[i]), order):
            made[order[index]] = result
            advance(len(made), len(slow))
    in_turn = (made[i] for i in range(len(slow)))
    return render(made=lambda *_: next(in_turn))
