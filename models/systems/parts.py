"""The parts of a system, and the fits on which they rest."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from raylife.inference.check.claims import Cautious
from raylife.inference.check.warning import Caution
from raylife.inference.core.arrays import Cells, Point
from raylife.inference.model import Model
from raylife.inference.reference import reference
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification, placed
from raylife.models.families.law import Law
from raylife.models.families.offers import HasLife


@dataclass(frozen=True, eq=False)
class Source:
    """One fit, or one known law. Its posterior is independent of every other's.

    It is called ``name`` after the first part that rests on it, and ``defaults`` are its parameters
    that were given no prior.
    """

    name: str
    model: Model
    defaults: tuple[str, ...] = ()
    _references: dict[int, Reference] = field(default_factory=dict, init=False, repr=False)
    _versions: dict[Hashable, "Source"] = field(default_factory=dict, init=False, repr=False)

    def named(self, parameter: str) -> str:
        """What the system calls it. A saved file can have no slash in a name."""
        return f"{self.name}.{parameter}".replace("/", "∕")

    def reference(self, scramble: int = 0) -> Reference:
        if scramble not in self._references:
            self._references[scramble] = reference(self.model, scramble=scramble)
        return self._references[scramble]

    def version(self, cautious: Cautious, held: Mapping[str, float]) -> "Source":
        """The search for a worst case moves one fit at a time, so the work on each is kept."""
        if (key := (cautious, *held.items())) not in self._versions:
            model = cautious.model(held)
            self._versions[key] = self if model is self.model else Source(self.name, model)
        return self._versions[key]


@dataclass(frozen=True, eq=False)
class Part:
    """What a name in the diagram stands for.

    Attributes
    ----------
    given
        The conditions under which it runs, if its fit has effects.
    factor
        How many of the system's units of time make one of its own.
    cautions, remarks
        What a reader of the system must know of it, and what else is worth saying.
    p_value
        That of the test of its model, if no other test has rejected the model.
    """

    name: str
    source: Source
    given: str | None = None
    factor: float = 1.0
    cautions: tuple[Caution, ...] = ()
    remarks: tuple[str, ...] = ()
    p_value: float | None = None

    @cached_property
    def spec(self) -> Specification:
        """Under its conditions."""
        (there,) = placed(self.source.model.spec, self.given).values()
        return there

    @property
    def life(self) -> HasLife:
        return cast(HasLife, self.spec)

    @cached_property
    def names(self) -> dict[str, str]:
        """The system's name for each unknown on which its law depends."""
        used = {x for x in self.life.sources().values.values() if isinstance(x, str)}
        return {name: self.source.named(name) for name in self.spec.unknowns if name in used}

    def law(self, point: Point) -> Law:
        """At a point of the system, in its own unit of time."""
        return self.life.law({own: point[name] for own, name in self.names.items()})


@dataclass(frozen=True, eq=False)
class Parts:
    """They stand where another model has its data. ``unit`` is the system's unit of time."""

    by_name: Mapping[str, Part]
    unit: str = "time"

    @cached_property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(x.source for x in self.by_name.values()))

    @cached_property
    def estimated(self) -> dict[Source, dict[str, str]]:
        """Each source that has a posterior, with the `Part.names` of all its parts."""
        names = {x: {k: v for p in self.of(x) for k, v in p.names.items()} for x in self.sources}
        return {source: used for source, used in names.items() if used}

    def of(self, source: Source) -> list[Part]:
        return [x for x in self.by_name.values() if x.source is source]

    def arrays(self) -> Mapping[str, Cells]:
        return {
            "part": np.array([*self.by_name]),
            "factor": np.array([x.factor for x in self.by_name.values()]),
        }

    def __str__(self) -> str:
        parts, fits = len(self.by_name), len(self.estimated)
        known = sum(not x.names for x in self.by_name.values())
        counts = ((parts, "part"), (fits, "fit"), (known, "known law"))
        whole, *bases = (f"{n} {word}{'s' * (n != 1)}" for n, word in counts if n)
        return f"{whole}, from {' and '.join(bases)}"
