"""One checked number, and the types that say what it is."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, StrEnum, auto
from typing import ClassVar, NamedTuple, Self

import numpy as np

from raylife.inference.core.arrays import Flags, Reals
from raylife.inference.core.summaries import Summary

_ROUNDING = 1e-8  # the relative accuracy of the exact route


class Statistic(StrEnum):
    """Which number of a distribution a row holds. The values are those of the JSON."""

    ESTIMATE = "estimate"
    RISK = "risk"
    SAVING = "saving"
    MEAN = "mean"
    VARIANCE = "variance"
    MODE = "mode"
    LOWER = "lower"
    MEDIAN = "median"
    UPPER = "upper"
    LOWER_BOUND = "lower-bound"
    UPPER_BOUND = "upper-bound"
    HPD_LOWER = "hpd-lower"
    HPD_UPPER = "hpd-upper"
    CUMULATIVE_MEAN = "cumulative-mean"
    CUMULATIVE_LOWER = "cumulative-lower"
    CUMULATIVE_MEDIAN = "cumulative-median"
    CUMULATIVE_UPPER = "cumulative-upper"
    CUMULATIVE_UPPER_BOUND = "cumulative-upper-bound"
    PROBABILITY = "probability"
    DENSITY = "density"
    EXCEEDANCE = "exceedance"
    NEVER = "never"
    LOG_BAYES_FACTOR = "log-bayes-factor"
    CONFIDENCE = "confidence"
    ASSURANCE = "assurance"
    VARIANCE_SHARE = "variance-share"

    def __repr__(self) -> str:
        return repr(self.value)


INTERVAL = (Statistic.LOWER, Statistic.MEDIAN, Statistic.UPPER)
SHORTEST = (Statistic.HPD_LOWER, Statistic.HPD_UPPER)
BOUNDS = (Statistic.LOWER_BOUND, Statistic.UPPER_BOUND)
AT_A_VALUE = (Statistic.DENSITY, Statistic.PROBABILITY, Statistic.EXCEEDANCE)


class Unit(Enum):
    """What a number is measured in."""

    OTHER = auto()
    AGE = auto()
    RATE = auto()
    PROBABILITY = auto()
    COUNT = auto()


class UsualName(NamedTuple):
    """What the field calls a parameter, and what it is measured in."""

    words: str = ""
    unit: Unit | str = Unit.OTHER


type AgeWords = Callable[[float], str]  # writes an age, with its unit where that is known


def plain_age(age: float) -> str:
    return f"{age:,.12g}"


class Askable:
    """What a number is about: a parameter, a quantity, a prediction, a requirement or a decision.

    Attributes
    ----------
    unit
        What its values are measured in.
    safe_bound
        The one-sided bound that errs on the safe side: the upper one where more is worse.
    """

    unit: ClassVar[Unit] = Unit.OTHER
    safe_bound: ClassVar[Statistic] = Statistic.LOWER_BOUND

    def title(self, age: AgeWords = plain_age) -> str | None:
        """Its name in an engineer's words, if it has a better one than its spec."""
        return None


class Note(str):
    """A note whose kind matters to the code that reads it. Any other note is plain text."""

    opening: ClassVar[str] = ""

    @classmethod
    def of(cls, rest: str = "") -> Self:
        return cls(cls.opening + rest)

    @classmethod
    def restored(cls, text: str) -> str:
        """The note with its kind, for files, which hold only the words."""
        kinds = (kind for kind in cls.__subclasses__() if text.startswith(kind.opening))
        return next(kinds, str)(text)


class Breach(Note):
    """Something that both routes share has broken its definition."""

    opening = "an identity fails: "


class Imprecise(Note):
    """An identity has failed where a shared method is known to lose its accuracy."""

    opening = "this is past the reach of the method: "


class NeverReached(Note):
    """The value is infinite too often for the statistic to exist."""

    opening = "never reached"


class ExactOnly(Note):
    opening = "the exact route only"


class SampledOnly(Note):
    opening = "MCMC only"


@dataclass(frozen=True)
class Basis:
    """What a one-sided bound, or the confidence in a requirement, rests on.

    Unless it ``is_cautious``, it is the posterior's. ``own`` names the parameters that have a
    prior of the user's, ``ranges`` has those of which the worst case was taken, and ``lacking``
    says why the priors on the ``defaults`` have no cautious version.
    """

    is_cautious: bool = False
    own: tuple[str, ...] = ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    lacking: str | None = None
    defaults: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Result:
    """One number by both routes. What a route did not give is None."""

    quantity: str
    statistic: Statistic
    loss: str | None = None
    at: float | None = None
    exact: float | None = None
    mcmc: float | None = None
    mcse: float | None = None
    route: str | None = None
    verdict: str = "unchecked"
    note: str | None = None
    given: str | None = None
    error: float | None = None  # of the exact value, where that is from quasi-Monte Carlo
    # The fields above are the columns of a table. The others say what they mean.
    about: Askable = field(default=Askable(), compare=False, repr=False)
    summary: Summary | None = field(default=None, compare=False, repr=False)
    basis: Basis | None = field(default=None, compare=False, repr=False)
    # A row that was not asked for and is not printed has no part in the verdict on its table.
    is_spare: bool = field(default=False, compare=False, repr=False)

    @property
    def value(self) -> float | None:
        """The exact value, or else the sampled one."""
        return self.mcmc if self.exact is None else self.exact

    @property
    def z(self) -> float | None:
        """The difference between the routes, in Monte Carlo errors."""
        if self.exact is None or self.mcmc is None or self.mcse is None:
            return None
        error = max(math.hypot(self.mcse, self.error or 0), _ROUNDING * abs(self.exact), 1e-300)
        return (self.mcmc - self.exact) / error


COLUMNS = tuple(column.name for column in fields(Result) if column.compare)


def mismatch(claim: str, found: Reals, wanted: Reals, holds: Flags | np.bool_) -> str | None:
    """The complaint of an identity at the first place where it does not hold, if there is one."""
    found, wanted, holds = (x.ravel() for x in np.broadcast_arrays(found, wanted, holds))
    i = holds.argmin()
    return None if holds[i] else f"{claim}: it gives {found[i]:.5g} for {wanted[i]:.5g}"


def finite(value: object) -> float | None:
    """A single number as a float, or None if it is missing."""
    number = np.nan if value is None else float(np.ravel(np.asarray(value))[0])
    return number if np.isfinite(number) else None
