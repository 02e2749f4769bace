"""The answers of a model whose every parameter is fixed.

Nothing is estimated, so there are no chains, and a second route would only run the same formula
again. Each number is held to its definition instead. A count is also simulated, and so compared.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.routes import checked_method
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.question import Question
from raylife.inference.core.results import ExactOnly, NeverReached, Result, Statistic, Unit, finite
from raylife.inference.core.specs import as_list
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model
from raylife.inference.questions.asking import EQUAL_TAILED
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Prediction, Quantity, QuantitySpec

_RUNS = 4000  # in each of four series
_SHORTENED = 1e-5  # how far a simulation may move a moment by taking like units together
_VALUE = (Statistic.ESTIMATE, Statistic.MEDIAN)


def require_calculable(request: Request, model: Model) -> None:
    is_shortest = request.interval != EQUAL_TAILED
    flags = {"loss": request.losses, "also": request.also, "interval": is_shortest}
    for flag in filter(flags.get, flags):
        raise InputError(
            f"every parameter of {model.spec:g} is fixed, so there is nothing to estimate; drop "
            f"--{flag}, or leave a parameter free"
        )


class Calculation(Analysis):
    """Its ``method`` is exact. Unless that was the one asked for, it simulates counts too."""

    def __init__(self, model: Model, method: str, sampling: Sampling, runs: int = _RUNS) -> None:
        super().__init__(model, "exact", sampling)
        self._simulates, self._runs = checked_method(method) != "exact", runs
        self._one_route = ExactOnly.of(", as nothing is estimated")

    @cached_property
    def longer(self) -> "Calculation":
        return Calculation(self.model, "both", Sampling(self.stream), 4 * self._runs)

    @cached_property
    def _repeats(self) -> Points:
        """The one point, once for each run of a simulation."""
        return Points({"run": np.zeros((1, 4, self._runs))})

    @cached_property
    def _simulation(self) -> Points:
        from raylife.inference.mcmc.draws import Draws

        return Draws(self._repeats.at)

    def _rows(self, request: Request) -> list[Result]:
        """A figure is one number, and that of each requirement is given with it."""
        shown: list[QuantitySpec] = [*request.usual] if request.of is None else as_list(request.of)
        about = [x.about for x in request.subjects(self.spec)]
        for needed in map(Requirement.parse, as_list(request.require)):
            if Request(needed.quantity).subjects(self.spec)[0].about not in about:
                shown.append(needed.quantity)
        asked = replace(request, of=shown).questions(self.model, self.stream)
        return [
            self.answer(x)
            for x in asked
            if x.statistic in _VALUE or not isinstance(x.about, Quantity)
        ]

    def answer(self, question: Question) -> Result:
        row = super().answer(question)
        if isinstance(row.note, NeverReached):
            cause = question.never and question.never.cause
            return replace(row, note=NeverReached.of(f": {cause}"))
        if row.verdict == "undefined" and question.needs and not self.ask(question).given:
            return replace(row, note="it is infinite under this law")
        if row.verdict != "unchecked":
            return row
        is_count = isinstance(question.about, Prediction) and question.about.unit is Unit.COUNT
        if not is_count:
            return self.vetted(row, self.breach(question))
        return self._simulated(question, row) if self._simulates else row

    def breach(self, question: Question) -> str | None:
        if question.loss:
            # At one point every loss is zero but for rounding, which leaves only the first
            # identity: that the figure is what its name says.
            question = replace(question, identities=question.identities[:1])
        return self._first_breach(question, self._repeats)

    def _simulated(self, question: Question, row: Result) -> Result:
        from raylife.inference.mcmc.draws import with_error

        try:
            found = with_error(question.ask(self._simulation))
        except NoAnswer:
            return row
        exact, runs = row.exact or 0, 4 * self._runs
        least = np.sqrt(abs(exact * (1 - exact)) / runs) + 1 / runs if question.is_chance else 0
        error = finite(np.maximum(found.mcse or 0, max(least, _SHORTENED * exact)))
        row = replace(row, mcmc=finite(found.value), mcse=error, note=None)
        return self.vetted(row, self._first_breach(question, self._simulation))
