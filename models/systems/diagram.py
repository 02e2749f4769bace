"""A reliability block diagram, and how it is written."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from raylife.inference.core.errors import InputError, unknown

type Node = Block | str  # a string is one use of the part with that name

NAME = re.compile(r"[^\W\d][\w-]*")
MOST_USES, _DEEPEST = 500, 30
_BLOCKS = ("series", "parallel", "k-of-n")
_TOKEN = re.compile(r"[(),]|[^\s(),]+")
_EXAMPLE = "series(pump, parallel(fan, fan), k-of-n(2, cell, cell, cell))"


@dataclass(frozen=True)
class Block:
    """It works while at least ``needed`` of its members do. Each member fails on its own."""

    needed: int
    members: tuple[Node, ...]

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.members)

    def __str__(self) -> str:
        members = ", ".join(map(str, self.members))
        if self.is_series:
            return f"series({members})"
        return f"parallel({members})" if self.needed == 1 else f"k-of-n({self.needed}, {members})"


def uses(node: Node) -> Counter[str]:
    """How often each part occurs, in the order of first use."""
    return Counter([node]) if isinstance(node, str) else sum(map(uses, node.members), Counter())


def blocks(node: Node) -> Iterator[Block]:
    if isinstance(node, Block):
        yield node
        for member in dict.fromkeys(node.members):
            yield from blocks(member)


def works(node: Node, working: Collection[str]) -> bool:
    """Whether it does, when every use of these parts works and no other does."""
    if isinstance(node, str):
        return node in working
    return sum(works(x, working) for x in node.members) >= node.needed


def all_like(node: Node, part: str) -> Node:
    """The same diagram with this part in every place."""
    if isinstance(node, str):
        return part
    return Block(node.needed, tuple(all_like(x, part) for x in node.members))


def parse(text: object) -> Node:
    if not isinstance(text, str):
        raise InputError(f"a diagram is text, as in {_EXAMPLE!r}, and not {type(text).__name__}")
    reader = _Reader(text)
    node = reader.node(0)
    reader.take("", "the end")
    if (size := uses(node).total()) > MOST_USES:
        raise InputError(
            f"the diagram has {size:,} places, and the limit is {MOST_USES}; fit a law to a "
            "whole assembly, and use that as one part"
        )
    return node


class _Reader:
    def __init__(self, text: str) -> None:
        found = [(x[0], x.start()) for x in _TOKEN.finditer(text)]
        self._tokens = [("", len(text)), *reversed(found)]

    @property
    def _next(self) -> str:
        return self._tokens[-1][0]

    def take(self, pattern: str, wanted: str) -> str:
        token, place = self._tokens[-1]
        if not re.fullmatch(pattern, token):
            raise InputError(
                f"the diagram has {repr(token) if token else 'its end'} at character {place + 1}, "
                f"where {wanted} belongs; write it as in {_EXAMPLE}"
            )
        return self._tokens.pop()[0]

    def node(self, depth: int) -> Node:
        name = self.take(NAME.pattern, "the name of a part or a block")
        if self._next != "(":
            return name
        if (word := name.lower()) not in _BLOCKS:
            raise InputError(
                "in the diagram, where a law gets a name and is given with --part NAME=SPEC: "
                f"{unknown('block', name, _BLOCKS)}"
            )
        if depth == _DEEPEST:
            raise InputError(f"the diagram is nested more than {_DEEPEST} deep; join some blocks")
        self._tokens.pop()
        needed = 1
        if word == "k-of-n":
            typed = self.take(r"(k=)?[0-9]{1,9}", "the number that must work")
            needed = int(typed.removeprefix("k="))
            self.take(",", "a comma")
        members = [self.node(depth + 1)]
        while self.take("[,)]", "a comma or a closing bracket") == ",":
            members.append(self.node(depth + 1))
        if not 1 <= needed <= len(members):
            raise InputError(
                f"in the diagram, k-of-n needs {needed} of its {len(members)} members to work; "
                "give a number from 1 to theirs, and list a part once for each use"
            )
        return Block(len(members) if word == "series" else needed, tuple(members))
