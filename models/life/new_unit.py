"""The lifetime of one new unit, from which every life figure is made."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Piece
from raylife.inference.core.targets import At, Form, Never, Target
from raylife.inference.specification import Specification
from raylife.models.families.law import Law, Rate
from raylife.models.families.offers import HasLife, HasModes, HasSegments

TOO_FEW = "too few units can fail"


class NewUnit:
    """A unit of the ``segment``, ``mode`` or ``without`` that was asked for, if any was."""

    def __init__(self, spec: Specification, asked: Piece | None = None) -> None:
        if not isinstance(spec, HasLife):
            raise InputError(f"{asked or 'that'} is about life, and {spec.name} implies none")
        self.life = _selected(spec, spec.name, asked) if asked else spec
        self.whole, self.unknowns = spec, frozenset(spec.unknowns)
        family, sources = self.life.sources()
        self.uses = frozenset(name for name in sources.values() if isinstance(name, str))
        rate, self.is_limited = family.rate_form, family.is_limited
        self._rate_name = str(sources[rate.parameter]) if rate else ""
        is_alone = self.uses & {*spec.free} == {self._rate_name}
        self.rate: Rate | None = rate if rate and rate.exposure and is_alone else None

    def law(self, at: At) -> Law:
        return self.life.law(at)

    def is_over_by(self, age: float) -> bool:
        """Whether no life is longer than this, whatever the unknowns may be."""
        greatest = self.life.sources().ends[1]
        return isinstance(greatest, int | float) and age >= greatest

    def target(self, log: Callable[[Law, At], Floats], form: Form | None = None) -> Target:
        """The target with this logarithm."""
        return Target(lambda at: log(self.law(at), at), self.uses, in_logs=True, form=form)

    def age(self, log: Callable[[Law, At], Floats]) -> Target:
        """The same for an age, which a unit that cannot fail never reaches."""
        target = self.target(log, self.age_form())
        never = Never(target.is_infinite(), TOO_FEW)
        return replace(target, never=never) if self.is_limited else target

    def form(self, side: str, power: float | None) -> Form | None:
        """The given form, if the family's rate acts on that side (survival or cdf)."""
        return Form(self._rate_name, power) if self.rate and self.rate.side == side else None

    def age_form(self, power: int = 1) -> Form | None:
        """The form of an age, or with a power of 2 that of its variance."""
        if not (self.rate and self.rate.age_power):
            return None

        form = Form(self._rate_name, power * self.rate.age_power)
        return form._replace(origin=lambda at: self.law(at).origin) if power == 1 else form


def _selected(life: HasLife, name: str, asked: Piece) -> HasLife:
    keys, misfit = asked.arguments(), f"{asked} does not fit the model {name}"
    if segment := keys.get("segment"):
        if not isinstance(life, HasSegments):
            raise InputError(f"{misfit}; drop segment")
        if segment not in life.segments:
            raise InputError(f"{misfit}; add segment=1 or segment=2")
        life = life.in_segment(cast(int, segment))
    mode, without = (str(keys.get(key) or "") or None for key in ("mode", "without"))
    if not (mode or without):
        return life
    if not (isinstance(life, HasModes) and life.modes):
        raise InputError(f"{name} has no failure modes; add --mode COLUMN")
    return life.by_modes(mode, without)


def qualified(title: str, asked: Piece) -> str:
    """A title, with the words that say which unit is meant."""
    keys = asked.arguments()
    words = {
        "segment": f"{'before' if keys.get('segment') == 1 else 'after'} the change",
        "mode": f"by {keys.get('mode')} alone",
        "without": f"without {keys.get('without')}",
    }
    return " ".join([title, *(x for key, x in words.items() if key in keys)])
