"""One number to put to both routes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.results import Askable, Note, Result, Statistic
from raylife.inference.core.summaries import Answer, ExpectedLoss, Need, Summary
from raylife.inference.core.targets import Never, Target

type Ask = Callable[[Posterior], Answer]
type Identity = Callable[[Ask, Points], str | None]  # says what is wrong with an answer on draws


@dataclass(frozen=True)
class Question:
    """How to get one number from any posterior, and what that number must satisfy.

    Attributes
    ----------
    needs
        The averages behind the answer. They decide whether it exists, and where to sample further.
    identities
        Both routes answer through ``ask``, so these hold it to the definition of what is asked.
    is_chance
        Whether draws answer it by counting, so that its error is at least the binomial one.
    never
        Of a quantile of something that may be infinite: how often it may be so.
    if_infinite
        What an infinite answer means, where it is an answer and no overflow.
    summary
        The summary of the posterior that the answer is, if it is just one.
    """

    statistic: Statistic
    ask: Ask
    needs: tuple[Need, ...] = ()
    identities: tuple[Identity, ...] = ()
    at: float | None = None
    is_chance: bool = False
    never: Never | None = None
    if_infinite: Note | None = None
    summary: Summary | None = None
    loss: str | None = None
    quantity: str = ""
    given: str | None = None
    about: Askable = field(default=Askable())

    @property
    def is_discrete(self) -> bool:
        return self.is_chance or any(target.discrete for target, _ in self.needs)

    @property
    def is_foreign(self) -> bool:
        """Whether a user's own function is averaged."""
        return any(t.foreign or isinstance(s, ExpectedLoss) for t, s in self.needs)

    def blank(self) -> Result:
        """Its row, before either route has answered."""
        labels = self.quantity, self.statistic, self.loss, self.at
        return Result(*labels, given=self.given, about=self.about, summary=self.summary)


def labelled(
    questions: Iterable[Question], label: str, given: str | None, about: Askable
) -> list[Question]:
    """The questions, each knowing what it is about. ``label`` and ``given`` are as typed."""
    return [replace(x, quantity=label, given=given, about=about) for x in questions]


class Subject(NamedTuple):
    """A function of the parameters that was asked about, under some conditions."""

    label: str
    given: str | None
    target: Target
    about: Askable = Askable()

    def put(self, questions: Iterable[Question]) -> list[Question]:
        return labelled(questions, self.label, self.given, self.about)
