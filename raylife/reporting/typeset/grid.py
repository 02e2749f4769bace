"""A table for a paper, apart from its markup, and how it is cut to fit a page."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from typing import NamedTuple

from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.typeset import names
from raylife.reporting.typeset.names import MATH

# Widths are in digits. The text of LaTeX's article is this wide, at 10 to 12 points,
# beside an indent.
PAGE = 76.0
GAP = 2.0
_LINES = 36  # leaves room for a long caption
_STUB = 15.0  # a column of labels is not squeezed below this
_WORDS = 26.0  # a cell of words wraps here
_SHORT = 10.0  # a header this short does not
_APPROXIMATIONS = ("lindley", "tierney-kadane")
_PRINTED: dict[str, Callable[[str], str]] = {  # how the labels under each header are set
    "": lambda x: names.loss(names.quantity(x)),
    "loss": names.loss,
    "method": names.method,
    "maximum likelihood": lambda x: re.sub(r"(\w+)=", lambda m: f"{names.symbol(m[1])} = ", x),
}


class Entry(NamedTuple):
    value: str = ""
    rest: str = ""  # its error and its marks
    is_best: bool = False

    def at_point(self) -> tuple[str, str] | None:
        """A number in the two parts that meet at its decimal point."""
        match = re.fullmatch(r"([-+]?\d[\d,]*)((?:\.\d+)?(?:e-?\d+)?%?)", self.value)
        return (match[1], match[2]) if match else None


class Line(NamedTuple):
    panel: str  # the heading above it and its neighbours
    labels: tuple[str, ...]
    cells: tuple[Entry, ...]


@dataclass(frozen=True)
class Grid:
    caption: str
    stubs: tuple[str, ...]  # the headers of the labels
    heads: Sequence[tuple[str, ...]]  # of each column of cells, from the top down
    lines: Sequence[Line]
    notes: Sequence[str] = ()

    def stub_widths(self) -> list[float]:
        """Past these, labels wrap."""
        columns = list(zip(self.stubs, *(line.labels for line in self.lines), strict=True))
        widths = [max(map(width, column)) for column in columns]
        room = PAGE - sum(x + GAP for x in self.cell_widths()) - GAP * len(widths)
        for done, i in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
            least = max(_STUB, _longest_word(columns[i]), widths[i] / 3)
            widths[i] = min(widths[i], max(room / (len(widths) - done), min(least, PAGE / 2)))
            room -= widths[i]
        return widths

    def cell_widths(self) -> list[float]:
        found = []
        for i, head in enumerate(self.heads):
            before, after, words = 0.0, 0.0, max(_longest_word(head), min(width(head[-1]), _SHORT))
            for cell in (line.cells[i] for line in self.lines):
                if parts := cell.at_point():
                    bold = 1.15 if cell.is_best else 1
                    power = 3 * ("e" in parts[1])
                    before = max(before, bold * width(parts[0]))
                    after = max(after, bold * width(parts[1]) + power + width(cell.rest))
                else:
                    words = max(words, min(width(cell.value + cell.rest), _WORDS))
            found.append(max(before + after, words))
        return found

    def width(self) -> float:
        return sum(x + GAP for x in (*self.stub_widths(), *self.cell_widths()))


def _longest_word(labels: Sequence[str]) -> float:
    text = " ".join(dict.fromkeys(labels)).replace(r"\allowbreak", f"{MATH} {MATH}")
    return max(map(width, re.findall(f"(?:{MATH}.*?{MATH}|[^ {MATH}])+", text)), default=0)


def width(label: str) -> float:
    """About how many digits would take the same room."""
    text = re.sub(r"\\(mathrm|allowbreak)", "", label)
    text = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\times|=", "MM", text))
    narrow = dict.fromkeys(" .,:;[]il", 0.6) | dict.fromkeys("()fjrst", 0.8)
    sizes = narrow | dict.fromkeys("{}^" + MATH, 0.0) | dict.fromkeys("-–mw", 1.55)
    return sum(sizes.get(x, 1.5 if x.isupper() else 1.03 if x < "\u0400" else 9) for x in text)


def pages(grid: Grid) -> Iterator[Grid]:
    """The table in parts, each of which fits a page."""
    for columns in _across(grid):
        lines = [x._replace(cells=tuple(x.cells[i] for i in columns)) for x in grid.lines]
        filled = [line for line in lines if any(cell.value for cell in line.cells)]
        part = replace(grid, heads=[grid.heads[i] for i in columns], lines=filled or lines)
        widths = part.stub_widths()
        heights = [_height(line, widths) for line in part.lines]
        keys = [line.panel or "".join(line.labels[:1]) for line in part.lines]
        for rows in _packed(keys, heights, _LINES, 1.5 * bool(part.lines[0].panel)):
            yield replace(part, lines=[part.lines[i] for i in rows])


def _height(line: Line, widths: Sequence[float]) -> float:
    shares = [width(x) / most for x, most in zip(line.labels, widths, strict=True) if most]
    shares += [width(cell.value) / _WORDS for cell in line.cells]
    return max((int(1.15 * x) + 1 if x > 1 else 1 for x in shares), default=1)


def _across(grid: Grid) -> list[list[int]]:
    room = PAGE - sum(x + GAP for x in grid.stub_widths()) + 1e-6
    keys = [head[0] for head in grid.heads]
    return _packed(keys, [x + GAP for x in grid.cell_widths()], room)


def _packed(
    keys: Sequence[str], sizes: Sequence[float], room: float, heading: float = 0
) -> list[list[int]]:
    """As few and as even parts as fit. A run of one key is cut only if it fits in none."""

    def filled(most: float) -> list[list[int]]:
        parts: list[list[int]] = [[]]
        used = 0.0
        for _, found in groupby(range(len(keys)), keys.__getitem__):
            run = list(found)
            is_whole = heading + sum(sizes[i] for i in run) <= room
            for piece in [run] if is_whole else [[i] for i in run]:
                size = sum(sizes[i] for i in piece) + heading * (piece[0] == run[0])
                if parts[-1] and used + size > most:
                    parts, used = [*parts, []], 0.0
                parts[-1] += piece
                used += size
        return parts

    fewest = len(filled(room))
    tighter = (filled(room * share / 10) for share in range(5, 11))
    return next(parts for parts in tighter if len(parts) == fewest)


def of_blocks(blocks: Sequence[Block], title: str) -> list[Grid]:
    """Each listing, with the last heading before it as its caption. The last table carries
    any verdicts and cautions, which must not be lost on the way to the page."""
    facts = [line for block in blocks if isinstance(block, Facts) for line in block.lines]
    caption = " ".join([f"{title}.", *(f"{k}: {x}." for k, x in facts if k in ("Data", "Model"))])
    grids, caption = [], caption.replace(" ~ ", names.math(r"{}\sim{}"))
    for block in blocks:
        if isinstance(block, Heading):
            caption = block
        elif isinstance(block, Listing) and block.rows:
            grids.append(_of_listing(block, caption))
    said = [f"{k}: {text}" for k, text in facts if isinstance(text, Verdict) or k == "Caution"]
    return grids[:-1] + [replace(last, notes=[*last.notes, *said]) for last in grids[-1:]]


def _cell(text: str) -> Entry:
    if Entry(text).at_point():
        return Entry(text)
    return Entry(re.sub(r"\b[\d.]+e-?\d+\b", lambda m: names.power(m[0]), text))


def _of_listing(listing: Listing, caption: str) -> Grid:
    header, lines, panel = listing.header, [], ""
    stubs = len(list(takewhile(lambda name: name not in listing.numeric, header[:-1])))
    for row in listing.rows:
        if isinstance(row[0], Heading):
            panel = row[0]
            continue
        texts = [x.strip() for x in row] + [""] * (len(header) - len(row))
        # Under a header, a word such as gamma may be a model or a group, and no parameter.
        named = zip(texts, header[:stubs], strict=False)
        labels = tuple(_PRINTED.get(head, str)(x) for x, head in named)
        lines.append(Line(panel, labels, tuple(map(_cell, texts[stubs:]))))
    heads = [(names.method(name) if name in _APPROXIMATIONS else name,) for name in header[stubs:]]
    return Grid(caption, tuple(header[:stubs]), heads, lines, listing.notes)
