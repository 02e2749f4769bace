"""Any family on a clock whose pace changes in steps: S(t) = S0(exposure(t))."""

from collections.abc import Mapping
from typing import ClassVar, cast

from raylife.inference.core.arrays import Floats, Numeric, Operand, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import REAL
from raylife.models.families.accelerated import accelerated
from raylife.models.families.clock import Clock
from raylife.models.families.law import Formulas, Law, made_once
from raylife.models.families.stepped_mean import log_mean_use


class Stepped(Formulas):
    """The base of the families that :func:`on_clock` makes."""

    has_kinks = True
    steady: ClassVar[type[Formulas]]
    factor_names: ClassVar[tuple[str, ...]]
    end_names: ClassVar[tuple[str, ...]]

    @classmethod
    def parts(cls, values: Mapping[str, Operand]) -> tuple[Law, Clock]:
        factors, ends = ([values[x] for x in names] for names in (cls.factor_names, cls.end_names))
        clock = Clock(cast(list[Numeric], factors), cast(list[Numeric], ends))
        return Law.among(cls.steady, values), clock

    @classmethod
    def _exposed(cls, formula: str, t: Numeric, values: Point, is_rate: bool = False) -> Numeric:
        law, clock = cls.parts(values)
        x, least, now = clock.read(t)
        found = getattr(Law(accelerated(cls.steady), {**law.values, "log_factor": least}), formula)
        return found(x) + least - now if is_rate else found(x)

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._exposed("logpdf", t, values, is_rate=True)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._exposed("logsf", t, values)

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._exposed("logcdf", t, values)

    @classmethod
    def log_hazard(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._exposed("log_hazard", t, values, is_rate=True)

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        law, clock = cls.parts(values)
        return clock.log_age(law.log_age(log_h))

    @classmethod
    def log_mean(cls, **values: Numeric) -> Numeric:
        return cls.log_mean_from(0.0, values)

    @classmethod
    def log_mean_from(cls, age: Operand, values: Point) -> Floats:
        return log_mean_use(cls.parts, values, age)

    @classmethod
    def searches(cls) -> bool:
        return cls.steady.searches()

    @classmethod
    def laws_of(cls, values: Point) -> list[Law]:
        return [cls.parts(values)[0]]

    @classmethod
    def causes(cls, values: Point) -> list[Law]:
        law, clock = cls.parts(values)
        return [on_clock(cause, clock) for cause in law.causes()]


@made_once
def _stepped(family: type[Formulas], steps: int, ends: int) -> type[Stepped]:
    class OnClock(Stepped):
        name, steady = family.name, family
        is_limited = family.is_limited
        # No parameter of a user's family can have a space in its name.
        factor_names = tuple(f"log factor {i + 1}" for i in range(steps))
        end_names = tuple(f"end {i + 1}" for i in range(ends))
        parameters: ClassVar = {
            **family.parameters,
            **dict.fromkeys(factor_names + end_names, REAL),
        }
        origin_name = family.origin_name

    OnClock.__name__ = f"Stepped{family.__name__}"
    return OnClock


def on_clock(law: Law, clock: Clock) -> Law:
    """The life of a unit that would follow this law if every factor were 1."""
    family = _stepped(law.family, len(clock.log_factors), len(clock.ends))
    names, values = family.factor_names + family.end_names, (*clock.log_factors, *clock.ends)
    return Law(family, {**law.values, **dict(zip(names, values, strict=True))})


def clock_of(law: Law) -> Clock:
    """That of any law of a regression. Under steady conditions it has one step."""
    if issubclass(law.family, Stepped):
        return law.family.parts(law.values)[1]
    return Clock([cast(Numeric, law.values["log_factor"])], [])


def off_clock(law: Law) -> Law:
    """The law less any steps, for a question whose answer no clock can change."""
    return law.family.parts(law.values)[0] if issubclass(law.family, Stepped) else law


def require_steady(asked: object, *laws: Law) -> None:
    """For a question whose rule of integration or search needs a smooth law."""
    if any(law.family.has_kinks for law in laws):
        raise InputError(
            f"{asked} is worked out for steady conditions only, and a mission's change; ask it "
            "under --given, in a run with no --mission"
        )
