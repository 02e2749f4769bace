"""The base of every result that users see."""

from abc import ABC, abstractmethod

from raylife.reporting.blocks import Block


class Shown(ABC):
    """Prints as text, and displays as HTML in a notebook."""

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    def __repr__(self) -> str:
        from raylife.reporting import terminal

        return terminal.as_text(self.blocks())

    def _repr_html_(self) -> str:
        from raylife.reporting import html

        return html.fragment(self.blocks())
