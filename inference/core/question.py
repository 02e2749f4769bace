"""One number to put to both routes, and the result: both answers, and the verdict."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, ExpectedLoss, Need
from raylife.inference.core.targets import Target

type Ask = Callable[[Posterior], Answer]
type Identity = Callable[[Ask, Points], str | None]  # says what is wrong with an answer on draws

_ROUNDING = 1e-8  # the relative accuracy of the exact route


@dataclass(frozen=True)
class Question:
    """
    Attributes
    ----------
    needs
        The averages behind the answer. They decide whether it exists, and where to sample further.
    identities
        Both routes answer through ``ask``, so these hold it to the definition of what is asked.
    never
        Of a quantile of a life that may be infinite: that chance, and the share above it.
    endless
        The same for a figure that may be infinite for another reason, as a heavy tail's mean is.
    is_chance
        Whether draws answer it by counting, so that its error is at least the binomial one.
    if_infinite
        What an infinite answer means, where it is an answer and no overflow.
    """

    quantity: str
    statistic: str
    ask: Ask
    needs: tuple[Need, ...] = ()
    identities: tuple[Identity, ...] = ()
    loss: str | None = None
    at: float | None = None
    is_chance: bool = False
    given: str | None = None
    if_infinite: str | None = None
    never: tuple[Target, float] | None = None
    endless: tuple[Target, float] | None = None

    @property
    def is_discrete(self) -> bool:
        return self.is_chance or any(target.discrete for target, _ in self.needs)

    @property
    def is_foreign(self) -> bool:
        """Whether a user's own function is averaged."""
        return any(t.foreign or isinstance(s, ExpectedLoss) for t, s in self.needs)


class Subject(NamedTuple):
    """A quantity under some conditions, both as typed."""

    label: str
    given: str | None
    target: Target

    def put(self, asked: Iterable[Question]) -> list[Question]:
        return [replace(question, given=self.given) for question in asked]


@dataclass(frozen=True, slots=True)
class Result:
    """One number by both routes. What a route did not give is None."""

    quantity: str
    statistic: str
    loss: str | None = None
    at: float | None = None
    exact: float | None = None
    mcmc: float | None = None
    mcse: float | None = None
    route: str | None = None
    verdict: str = "unchecked"
    note: str | None = None
    given: str | None = None
    error: float | None = None  # of the exact value, where it came from cubature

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
