"""What a page holds, apart from its markup. No plot is drawn until the page is written."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

from raylife.reporting.blocks import Block, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type Lines = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Picture:
    """A plot, with a line on how to read it. Unless it is ``wide``, it shares a row."""

    draw: Callable[[], "Figure"] | str  # or the data URI of its image
    title: str
    caption: str
    wide: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Folded:
    """Detail that stays shut until it is wanted."""

    title: str
    content: Sequence[Block]


@dataclass(frozen=True)
class Later:
    """Blocks that take long to work out, which is done while the plots are drawn."""

    make: Callable[[], Sequence[Block]]


type Content = Block | Picture | Code | Folded | Later


@dataclass(frozen=True)
class Front:
    """The first page of a report, which prints on one sheet to be signed.

    ``further`` has what else was asked for, and follows it.
    """

    lead: str
    picture: Picture | None
    figures: Sequence[Content]
    cautions: Lines
    assumed: Lines
    further: Sequence[Content] = ()


def sorted_out(closing: Lines) -> tuple[Lines, Lines]:
    """A terminal's closing lines, less the answer: those that reassure, and the cautions."""
    lines = [x for x in closing if x[0] != "Answer"]
    grave = [
        (label, words)
        for label, words in lines
        if label == "Reach" or (isinstance(words, Verdict) and not words.startswith("agrees"))
    ]
    return [x for x in lines if x not in grave], grave


def in_rows(content: Sequence[Content]) -> Iterator[Content]:
    """A plot that would stand alone in half a row takes the whole of it."""
    for is_half, found in groupby(content, lambda x: isinstance(x, Picture) and not x.wide):
        *run, last = found
        yield from run
        is_alone = is_half and not len(run) % 2
        yield replace(last, wide=True) if is_alone and isinstance(last, Picture) else last
