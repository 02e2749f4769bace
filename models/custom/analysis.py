"""Puts each question to a user's own draws, and to the exact route of some model."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.routes import Answers
from raylife.inference.check.verdicts import GROSS
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import Result
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.draws import Draws, with_error
from raylife.inference.mcmc.sampler import Sampler
from raylife.inference.mcmc.settings import MAX_PARETO_K, Sampling
from raylife.inference.model import Model
from raylife.models.custom.model import CustomModel

FROM_TAILS = (
    "your draws miss the tail that decides this, so a further chain on your model went there"
)
_TAIL_DRAWS = 4000
_RARE = 1e-6  # the probability of a discrete value that is not listed, unless it was drawn


class DrawsAnalysis(Analysis):
    """``exact`` is the model whose exact route is taken, and ``own`` is the user's."""

    def __init__(self, exact: Model, own: CustomModel, chains: Chains) -> None:
        super().__init__(exact, "both", Sampling(0), chains)
        self._own, self._tailed = own, list[Question]()

    def rows(self, questions: Iterable[Question], discrete: Sequence[Subject]) -> list[Result]:
        """With their verdicts open. The ``discrete`` subjects get each of their probabilities."""
        rows = [self._open(self.answer(x), x) for x in questions]
        for subject in discrete:
            try:
                found = self.probabilities(subject)
            except NoAnswer:
                continue
            kept = (x for x in found if x.mcmc or (x.exact or 0) > _RARE)
            rows += [self._open(x) for x in kept]
        return rows

    def _open(self, row: Result, question: Question | None = None) -> Result:
        """Doubtful chains do not excuse a gross difference, which is what a missed mode makes."""
        if row.verdict == "inconclusive" and row.exact is None and question:
            try:
                self.exact.answer(question)
            except NoAnswer as reason:  # more draws would then have nothing to be held against
                return replace(row, verdict="unchecked", note=f"no exact answer: {reason}")
        if row.verdict == "inconclusive" and abs(row.z or 0) > GROSS and self.complaint:
            return replace(row, verdict="unchecked")
        if row.verdict == "unchecked" and row.z is not None:
            return replace(row, note=FROM_TAILS if question in self._tailed else None)
        return row

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self._own, Sampling(0, _TAIL_DRAWS))

    def _sampled(self, question: Question, answers: Answers) -> Answer:
        """Only where a few draws rule an average does a chain of ours stand in for them."""
        answer, draws = super()._sampled(question, answers), self.chains.draws
        is_wanted = "exact" in answers.given and not self.complaint and isinstance(draws, Draws)
        if not (is_wanted and draws.tail_shape(question, answer)[0] > MAX_PARETO_K - 0.2):  # type: ignore[attr-defined]
            return answer
        if not self._own.affords_tails:
            return answer
        key = zlib.crc32(f"{question.quantity} {question.loss}".encode())
        answers.chains = self.sampler.sample_tails(question.needs, draws.typical(), key)
        self._tailed.append(question)
        return with_error(question.ask(answers.chains.draws))
