"""That a figure is at least, or at most, so much: a one-sided bound, or a requirement."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from raylife.inference.core.question import Question, Subject, labelled
from raylife.inference.core.results import Statistic
from raylife.inference.questions.asking import quantile_question
from raylife.inference.questions.requirements import Requirement


@dataclass(frozen=True)
class Claim:
    """``put`` makes the question of a target. ``direction`` is 1 if less is the safer answer."""

    subject: Subject
    is_at_least: bool
    put: Callable[[Subject], Question]
    direction: int = 1

    @classmethod
    def bound(cls, subject: Subject, level: float) -> Self:
        """On the safe side of the figure."""
        side = subject.about.safe_bound
        is_lower = side is Statistic.LOWER_BOUND

        def put(x: Subject) -> Question:
            return x.put([quantile_question(x.target, level, side)])[0]

        return cls(subject, is_lower, put, 1 if is_lower else -1)

    @classmethod
    def confidence(cls, subject: Subject, needed: Requirement) -> Self:
        def put(x: Subject) -> Question:
            question = replace(needed.question(x.target), statistic=Statistic.CONFIDENCE)
            return labelled([question], needed.text, x.given, needed)[0]

        return cls(subject, ">" in needed.sign, put)

    def question(self, held: Mapping[str, float] | None = None) -> Question:
        """For a posterior in which these parameters are fixed."""
        target = self.subject.target
        return self.put(self.subject._replace(target=target.holding(held) if held else target))
