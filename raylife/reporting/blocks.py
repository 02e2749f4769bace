"""What a result shows, apart from whether it goes to a terminal or a page."""

from collections.abc import Sequence
from dataclasses import dataclass


class Verdict(str):
    """Text that is coloured by its first word."""


class Heading(str):
    """Text that names the rows below it."""


@dataclass(frozen=True)
class Facts:
    """Sentences, each with a label."""

    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Listing:
    """A table of text. The columns named in ``numeric`` are aligned right and never wrapped."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[str] = ()
    notes: Sequence[str] = ()


type Block = Facts | Listing | str
