"""Blocks and figures as HTML. Every value is escaped by the templates."""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from raylife.reporting.blocks import Block, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A figure, with a line on how to read it."""

    source: str
    title: str
    caption: str
    wide: bool

    @classmethod
    def of(cls, figure: "Figure", title: str, caption: str, wide: bool = False) -> "Picture":
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
        return cls(base64.b64encode(buffer.getvalue()).decode(), title, caption, wide)


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Lead:
    """The sentence that a page opens with."""

    text: str


@dataclass(frozen=True)
class Folded:
    """Detail that stays shut until it is wanted."""

    title: str
    content: Sequence[Block]


type Content = Block | Picture | Code | Folded | Lead


def _tone(cell: str) -> str:
    first = re.match(r"[a-z]+", cell) if isinstance(cell, Verdict) else None
    return first[0] if first else ""


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("raylife.reporting")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda x: type(x).__name__, "tone": _tone}
    return environment


def fragment(blocks: list[Block]) -> str:
    return _templates().get_template("fragment.html").render(blocks=blocks)


def page(title: str, subtitle: str, sections: dict[str, list[Content]]) -> str:
    template = _templates().get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=sections)
