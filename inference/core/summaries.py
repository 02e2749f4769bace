"""The few things that a loss may ask of a posterior, and formulas built from them."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.targets import At, Target


class NoAnswer(Exception):
    """This route cannot give the answer to the accuracy promised. The message says why."""


class Unsettled(NoAnswer):
    """Nor can the other route be trusted to give it."""


@dataclass(frozen=True)
class Answer:
    """One value for each replicate.

    From draws it carries either each draw's ``influence`` on the value, whose mean has the same
    Monte Carlo error as the value, or that error itself.
    """

    value: Floats
    route: str = "mcmc"
    influence: Floats | None = None
    mcse: Floats | None = None
    is_remote: bool = False  # whether it owes much to a far peak, which draws may never find

    def through(self, value: Floats, slope: Reals) -> "Answer":
        """The answer to a function of this one, given that function's value and derivative."""
        if self.influence is None:
            return replace(self, value=value)
        return replace(self, value=value, influence=self.influence * np.reshape(slope, (-1, 1, 1)))


class Summary:
    """A number that describes the posterior of a target x."""

    needs_positive = False
    may_overflow = False

    def log_integrand(self, target: Target, at: At, typical: Floats) -> Floats | None:
        """The log size of what is averaged, or None if the summary always exists."""
        return None

    def log_average(self, value: float) -> float | None:
        """The log of the average of that integrand, if the summary's value gives it."""
        return None


@dataclass(frozen=True)
class Mean(Summary):
    """The power mean (E x^k)^(1/k). At k = 0 it is the geometric mean.

    Where it ``stands_for`` x itself, it is no answer if x is mostly negative, as it has no sign.
    """

    k: float
    stands_for: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "needs_positive", self.k not in (1, 2))
        object.__setattr__(self, "may_overflow", self.k == 0)

    def log_integrand(self, target: Target, at: At, typical: Floats) -> Floats:
        return self.k * target.log_size(at) if self.k else np.log1p(np.abs(target.log(at)))

    def log_average(self, value: float) -> float | None:
        return self.k * np.log(value) if self.k and value > 0 else None

    def __str__(self) -> str:
        return {0.0: "E ln x", 1.0: "E x"}.get(self.k, f"E x^{self.k:g}")


@dataclass(frozen=True)
class ExpMean(Summary):
    """-ln(E exp(-cx)) / c."""

    c: float

    def log_integrand(self, target: Target, at: At, typical: Floats) -> Floats:
        return -self.c * target.value(at)

    def log_average(self, value: float) -> float:
        return -self.c * value

    def __str__(self) -> str:
        return f"E exp({-self.c:g} x)"


@dataclass(frozen=True)
class LogVariance(Summary):
    """Var ln x."""

    needs_positive = True
    may_overflow = True

    def log_integrand(self, target: Target, at: At, typical: Floats) -> Floats:
        return 2 * np.log1p(np.abs(target.log(at) - np.log(typical[at.replicate] + 1e-300)))

    def __str__(self) -> str:
        return "E (ln x)^2"


@dataclass(frozen=True)
class ExpectedLoss(Summary):
    """E loss(d, x) at a typical d, which stands for a loss that has no formula."""

    loss: Callable[[Floats, Floats], Floats]
    may_overflow = True

    def log_integrand(self, target: Target, at: At, typical: Floats) -> Floats:
        return np.log(np.abs(self.loss(typical[at.replicate], target.value(at))))

    def __str__(self) -> str:
        return "the expected loss"


@dataclass(frozen=True)
class Percentile(Summary):
    """The smallest value with at least probability p at or below it."""

    p: float


@dataclass(frozen=True)
class Below(Summary):
    """P(x <= value), once the posterior is multiplied by ``weight`` if there is one."""

    value: float
    weight: Target | None = None


@dataclass(frozen=True)
class Mode(Summary):
    """The most probable value of a discrete target."""


def _identity(value: Floats) -> Floats:
    return value


@dataclass(frozen=True)
class Formula:
    """A function of summaries. With no function, it only lists what must exist."""

    needs: tuple[Summary, ...]
    function: Callable[..., Floats] | None = _identity

    @property
    def summary(self) -> Summary | None:
        """The one summary that the formula is, if it does nothing to it."""
        return self.needs[0] if self.function is _identity and self.needs else None

    def apply(self, answers: Sequence[Answer], max_condition: float = np.inf) -> Answer:
        """The formula at these answers, unless it magnifies their rounding errors too much."""
        if self.function is None:
            raise NoAnswer("there is no formula")
        if self.function is _identity:
            return answers[0]
        values = [answer.value for answer in answers]
        result, parts, magnified = self.function(*values), [], np.zeros(())
        for i, answer in enumerate(answers):
            # A complex step gives the derivative with no cancellation of its own.
            step = 1e-20 * np.where(values[i] == 0, 1, np.abs(values[i]))
            slope = self.function(*values[:i], values[i] + 1j * step, *values[i + 1 :]).imag / step
            magnified = magnified + np.abs(slope * values[i])
            parts.append(answer.through(result, slope).influence)
        if np.any(magnified / max_condition > np.abs(result)):
            raise NoAnswer("the formula cancels")
        route = max(answer.route for answer in answers)  # quadrature, if any part is
        noisy = [part for part in parts if part is not None]
        return Answer(result, route, reduce(operator.add, noisy) if noisy else None)


def just(summary: Summary) -> Formula:
    """The formula that is this summary alone."""
    return Formula((summary,))


type Need = tuple[Target, Summary]  # an average behind an answer
