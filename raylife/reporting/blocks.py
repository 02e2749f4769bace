"""What a result shows, apart from whether it goes to a terminal or a page."""

from abc import ABC, abstractmethod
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


class Shown(ABC):
    """Prints as text, and displays as HTML in a notebook."""

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def __repr__(self) -> str:
        from raylife.reporting import terminal

        return terminal.as_text(self._blocks())

    def _repr_html_(self) -> str:
        from raylife.reporting import html

        return html.fragment(self._blocks())
