"""What a specification may offer to those who ask about life."""

from collections.abc import Iterator
from typing import ClassVar, Protocol, Self, runtime_checkable

from raylife.inference.core.arrays import Numeric, Point
from raylife.inference.core.targets import Target
from raylife.models.families.law import Law


@runtime_checkable
class HasLife(Protocol):
    """One that implies a lifetime. That brings every life figure, requirement and decision."""

    def law(self, point: Point) -> Law:
        """The lifetime of a new unit."""

    def sources(self) -> Law:
        """That law, with the names of the unknowns on which it depends in place of values."""

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        """Logarithms that must be equal if its laws are what it defines them to be, by name."""


@runtime_checkable
class HasModes(Protocol):
    """One whose units may fail by several causes."""

    @property
    def modes(self) -> tuple[str, ...]: ...

    def by_modes(self, mode: str | None, without: str | None) -> HasLife:
        """The life of a unit that can fail by one mode only, or by all but one."""


@runtime_checkable
class HasParts(Protocol):
    """One whose units are built of parts."""

    def share(self, part: str) -> Target:
        """The chance that the failure of this part ends a unit's life."""


@runtime_checkable
class HasSegments(Protocol):
    """One whose units come in sequence, in stretches that each have a law. New ones follow on."""

    segments: ClassVar[tuple[int, ...]]

    def in_segment(self, segment: int) -> Self:
        """A copy whose new units are of this stretch."""


def modes_of(spec: object) -> tuple[str, ...]:
    return spec.modes if isinstance(spec, HasModes) else ()


def segments_of(spec: object) -> tuple[int | None, ...]:
    """The values that ``segment`` takes in a quantity."""
    return spec.segments if isinstance(spec, HasSegments) else (None,)
