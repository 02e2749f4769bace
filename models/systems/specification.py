"""A system as a specification: a diagram, whose unknowns are those of its parts' laws."""

from collections.abc import Iterator, Mapping
from typing import NoReturn, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.targets import At, Target
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.specification import Specification
from raylife.models.families.law import Law
from raylife.models.systems.diagram import Node, all_like, parse, uses
from raylife.models.systems.law import Paced, system_law
from raylife.models.systems.parts import Parts
from raylife.models.systems.shares import shares
from raylife.models.systems.simulation import SimulatedSystems

# A point may ask what if every part were like the one in this position, or every life were longer
# by this factor. The search for moments that do not exist needs both.
ALIKE, LONGER = "all like", "longer by"


def ask_the_parts(what: str) -> NoReturn:
    raise InputError(f"a system has no {what} of its own; use the fit of a part")


class System(Specification, name="system"):
    """Parts in series, in parallel and k out of n, which raylife system puts together."""

    def __init__(self, diagram: Node, parts: Parts | None = None) -> None:
        super().__init__()
        self.diagram, self.parts = diagram, parts or Parts({})
        specs = {source: source.model.spec for source in self.parts.estimated}
        own = [(x.named(name), spec, name) for x, spec in specs.items() for name in spec.free]
        self.parameters = {full: spec.parameters[name] for full, spec, name in own}  # type: ignore[misc]
        self._priors = {full: spec.priors[name] for full, spec, name in own}
        used = [
            (full, specs[source].discrete.get(name))
            for source, names in self.parts.estimated.items()
            for name, full in names.items()
        ]
        self.discrete = {name: kind for name, kind in used if kind}  # type: ignore[misc]
        self._continuous = tuple(name for name, kind in used if not kind)
        self._simulated: dict[tuple[float, ...], SimulatedSystems] = {}

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        return cls(parse(spec.partition("(")[2].rstrip().removesuffix(")")))

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(DIAGRAM)"

    def __format__(self, style: str) -> str:
        return f"{self.name}({self.diagram})"

    @property
    def continuous(self) -> tuple[str, ...]:
        return self._continuous

    @property
    def estimated(self) -> tuple[str, ...]:
        return self.unknowns

    @property
    def reported(self) -> tuple[str, ...]:
        return ()

    @property
    def defaults(self) -> list[str]:
        """The parameters of the parts that were given no prior."""
        return [x.named(name) for x in self.parts.estimated for name in x.defaults]

    def with_priors(self, priors: PriorSpecs) -> Self:
        if priors and priors != {name: str(x) for name, x in self.priors.items()}:
            ask_the_parts("priors")
        return self

    def log_priors(self, point: Point) -> dict[str, Floats]:
        ask_the_parts("priors")

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        ask_the_parts("priors")

    def law(self, point: Point) -> Law:
        diagram, parts = self.diagram, self.parts.by_name
        if ALIKE in point:
            diagram = all_like(diagram, name := [*parts][int(point[ALIKE])])
            parts = {name: parts[name]}
        longer = np.asarray(point.get(LONGER, 1.0))
        if not self.unknowns:  # nothing else would give the answers the axes of the points
            longer = longer + np.zeros(np.shape(point.get("replicate", 0)))
        laws = {name: Paced(x.law(point), x.factor * longer) for name, x in parts.items()}
        return system_law(diagram, laws)

    def sources(self) -> Law:
        laws = {}
        for name, part in self.parts.by_name.items():
            family, values = part.life.sources()
            named = {
                k: part.names.get(x, x) if isinstance(x, str) else x for k, x in values.items()
            }
            laws[name] = Paced(Law(family, cast(Point, named)), part.factor)
        return system_law(self.diagram, laws)

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        """The model holds each part to its own, which may need unknowns that no law here uses."""
        return iter(())

    def simulated(self, at: Mapping[str, Floats]) -> SimulatedSystems:
        """At the first of these points."""
        first = {name: float(np.ravel(at[name])[0]) for name in self.unknowns}
        if (key := tuple(first.values())) not in self._simulated:
            point = At({name: np.array([x]) for name, x in first.items()})
            self._simulated = {key: SimulatedSystems(self.diagram, self.parts.by_name, point)}
        return self._simulated[key]

    def share(self, part: str) -> Target:
        """The chance that a use of this part is the one whose failure ends the system's life."""
        if part not in uses(self.diagram):
            raise unknown("part", part, uses(self.diagram))

        def value(at: At) -> Floats:
            return np.clip(at.kept(self, "shares", lambda: shares(self.law(at)))[part], 1e-300, 1)

        def identity(at: At, found: Floats) -> str | None:
            return self.simulated(at).share(part, np.ravel(found)[:1])

        return Target(value, frozenset(self.unknowns), identity=identity, bounded=True)
