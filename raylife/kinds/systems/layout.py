"""Where the boxes and the wires of a block diagram go. y runs down the page."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from raylife.models.systems.diagram import Block, Node

type Spot = tuple[float, float]

BOX_HEIGHT = 0.5  # inches, as are the rest
_GAP, _LANE, _CAPTION = 0.22, 0.12, 0.2
_WIDEST = 9.0  # of a series, before it goes on in a new row
_MOST_ALIKE = 4  # members, of which each is drawn


@dataclass
class Shape:
    """A wire enters on its left edge at ``inlet``, and leaves on its right edge at ``outlet``."""

    width: float = 0.0
    height: float = 0.0
    inlet: float = 0.0
    outlet: float = 0.0
    boxes: list[tuple[Spot, float, str]] = field(default_factory=list)  # corner, width and part
    wires: list[list[Spot]] = field(default_factory=list)
    votes: list[tuple[Spot, str]] = field(default_factory=list)
    frames: list[tuple[Spot, Spot, str]] = field(default_factory=list)  # corner, size and caption

    def add(self, other: "Shape", x: float, y: float) -> None:
        def moved(spot: Spot) -> Spot:
            return spot[0] + x, spot[1] + y

        self.boxes += [(moved(spot), width, part) for spot, width, part in other.boxes]
        self.wires += [[*map(moved, wire)] for wire in other.wires]
        self.votes += [(moved(spot), words) for spot, words in other.votes]
        self.frames += [(moved(spot), size, words) for spot, size, words in other.frames]
        self.width, self.height = (
            max(self.width, x + other.width),
            max(self.height, y + other.height),
        )


def laid_out(node: Node, width_of: Callable[[str], float]) -> Shape:
    if isinstance(node, str):
        width, middle = width_of(node), BOX_HEIGHT / 2
        return Shape(width, BOX_HEIGHT, middle, middle, [((0, 0), width, node)])
    counts, members = Counter(node.members), []
    for i, member in enumerate(node.members):
        if counts[member] <= _MOST_ALIKE:
            members.append(laid_out(member, width_of))
        elif member not in node.members[:i]:
            members.append(_framed(laid_out(member, width_of), f"× {counts[member]}"))
    return _series(members) if node.is_series else _lanes(members, node)


def _framed(inner: Shape, caption: str) -> Shape:
    shape, top = Shape(), _CAPTION
    shape.add(inner, _LANE, top)
    shape.width, shape.height = shape.width + _LANE, shape.height + _LANE
    shape.inlet, shape.outlet = inner.inlet + top, inner.outlet + top
    shape.wires.append([(0, shape.inlet), (_LANE, shape.inlet)])
    shape.wires.append([(shape.width - _LANE, shape.outlet), (shape.width, shape.outlet)])
    shape.frames.append(((0, 0), (shape.width, shape.height), caption))
    return shape


def _row(members: Sequence[Shape]) -> Shape:
    tops, level = [], 0.0
    for member in members:
        tops.append(level - member.inlet)
        level = tops[-1] + member.outlet
    shape = Shape(inlet=-min(tops), outlet=level - min(tops))
    for i, (member, top) in enumerate(zip(members, tops, strict=True)):
        x, y = shape.width + _GAP * bool(i), top - min(tops)
        shape.wires.append([(shape.width, y + member.inlet), (x, y + member.inlet)])
        shape.add(member, x, y)
    return shape


def _series(members: Sequence[Shape]) -> Shape:
    rows: list[list[Shape]] = [[]]
    for member in members:
        if rows[-1] and sum(x.width + _GAP for x in rows[-1]) + member.width > _WIDEST:
            rows.append([])
        rows[-1].append(member)
    first, *others = map(_row, rows)
    if not others:
        return first
    shape = Shape(inlet=first.inlet, wires=[[(0, first.inlet), (_GAP, first.inlet)]])
    shape.add(first, _GAP, 0)
    end = _GAP + first.width, first.outlet
    for row in others:
        between, top = shape.height + _GAP, shape.height + 2 * _GAP
        right, inlet = end[0] + _GAP, top + row.inlet
        back = [(right, end[1]), (right, between), (_GAP / 3, between), (_GAP / 3, inlet)]
        shape.wires.append([end, *back, (_GAP, inlet)])
        shape.add(row, _GAP, top)
        end = _GAP + row.width, top + row.outlet
    shape.width, shape.outlet = shape.width + 2 * _GAP, end[1]
    shape.wires.append([end, (shape.width, end[1])])
    return shape


def _lanes(members: Sequence[Shape], block: Block) -> Shape:
    shape, width, ends = Shape(), max(x.width for x in members) + 2 * _GAP, []
    for i, member in enumerate(members):
        x, y = (width - member.width) / 2, shape.height + _LANE * bool(i)
        ends.append((inlet := y + member.inlet, outlet := y + member.outlet))
        shape.wires += [[(0, inlet), (x, inlet)], [(x + member.width, outlet), (width, outlet)]]
        shape.add(member, x, y)
    (first_in, first_out), (last_in, last_out) = ends[0], ends[-1]
    shape.wires += [[(0, first_in), (0, last_in)], [(width, first_out), (width, last_out)]]
    shape.width, shape.inlet, shape.outlet = (
        width,
        (first_in + last_in) / 2,
        (first_out + last_out) / 2,
    )
    # A frame alone would not say that its copies stand side by side.
    if block.needed > 1 or len(members) < len(block.members):
        words = f"{block.needed} of {len(block.members)}"
        shape.width += _GAP + 0.08 * len(words)
        shape.wires.append([(width, shape.outlet), (shape.width, shape.outlet)])
        shape.votes.append((((width + shape.width + _GAP / 2) / 2, shape.outlet), words))
    return shape
