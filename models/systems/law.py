"""The life of a system as a law like any other, so that every life figure applies to it."""

from collections.abc import Mapping
from functools import reduce
from typing import ClassVar, NamedTuple, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Operand, Point
from raylife.inference.core.space import REAL
from raylife.models.families.derived.formulas import root
from raylife.models.families.law import Formulas, Law, made_once
from raylife.models.systems.diagram import Node, uses, works
from raylife.models.systems.structure import Structure

_FACTOR = "unit of time"  # no parameter of a user's family can have this name


class Paced(NamedTuple):
    """A part's law, and how many of the system's units of time make one of its own."""

    law: Law
    factor: Operand


class SystemFormulas(Formulas):
    """Its values are those of each part's law, named PART:VALUE. It takes no tensors."""

    name = "system"
    diagram: ClassVar[Node]
    layout: ClassVar[Mapping[str, tuple[type[Formulas], tuple[str, ...]]]]

    @classmethod
    def parts(cls, values: Point) -> dict[str, tuple[Law, Floats]]:
        return {
            part: (
                Law(family, {x: values[f"{part}:{x}"] for x in names}),
                values[f"{part}:{_FACTOR}"],
            )
            for part, (family, names) in cls.layout.items()
        }

    @classmethod
    def laws_of(cls, values: Point) -> list[Law]:
        return [law for law, _ in cls.parts(values).values()]

    @classmethod
    def structure(cls, t: Numeric, values: Point) -> Structure:
        # A formula that rounds above zero would leave the complement with no logarithm.
        parts = cls.parts(values).items()
        return Structure({x: np.minimum(law.logsf(t / size), 0.0) for x, (law, size) in parts})

    @classmethod
    def densities(cls, t: Numeric, values: Point) -> dict[str, Floats]:
        """Each part's own log-density, in the system's unit of time."""
        parts = cls.parts(values).items()
        return {x: law.logpdf(t / size) - np.log(size) for x, (law, size) in parts}

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls.structure(t, values).alive(cls.diagram)

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        by_part = cls.structure(t, values).ending(cls.diagram, cls.densities(t, values))
        return reduce(np.logaddexp, by_part.values())

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        if len(cls.layout) > 1:
            return cls._root(log_h, values)
        # With one kind of part, the hazard that each has spent by then is the same for every law.
        ((name, (law, size)),) = cls.parts(values).items()

        def logsf(spent: Floats) -> Floats:
            return Structure({name: -spent}).alive(cls.diagram)

        log_h = np.asarray(log_h, dtype=float)
        return law.log_age(root(logsf, log_h, {}, *cls._spent_between(log_h))) + np.log(size)

    @classmethod
    def searches(cls) -> bool:
        (family, _), *others = cls.layout.values()
        return bool(others) or family.searches()

    @classmethod
    def _spent_between(cls, log_h: Floats) -> tuple[Floats, Floats]:
        """A system is no weaker than all its parts in series, and no stronger than in parallel."""
        share = np.log(uses(cls.diagram).total())
        return log_h - share, np.log(np.exp(log_h) + share)

    @classmethod
    def _bracket(cls, log_h: Floats, values: Point) -> tuple[Floats, Floats]:
        parts, ends = cls.parts(values).values(), cls._spent_between(log_h)
        low, high = ([law.log_age(x) + np.log(size) for law, size in parts] for x in ends)
        return reduce(np.minimum, low), reduce(np.maximum, high)


@made_once
def _formulas(
    node: Node, parts: tuple[tuple[str, type[Formulas], tuple[str, ...]], ...]
) -> type[SystemFormulas]:
    class OfDiagram(SystemFormulas):
        diagram = node
        layout: ClassVar = {part: (family, names) for part, family, names in parts}
        parameters: ClassVar = {
            f"{p}:{x}": REAL for p, _, names in parts for x in (*names, _FACTOR)
        }
        is_limited = works(node, [part for part, family, _ in parts if family.is_limited])

    return OfDiagram


def system_law(diagram: Node, parts: Mapping[str, Paced]) -> Law:
    layout = tuple((part, x.law.family, tuple(x.law.values)) for part, x in parts.items())
    values = {
        f"{part}:{name}": value
        for part, x in parts.items()
        for name, value in (*x.law.values.items(), (_FACTOR, x.factor))
    }
    return Law(_formulas(diagram, layout), values)


def formulas_of(law: Law) -> type[SystemFormulas]:
    return cast(type[SystemFormulas], law.family)
