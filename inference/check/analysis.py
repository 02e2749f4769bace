"""One data set under one model: turns the routes' answers into results."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.inference.check.routes import Answers, Routes
from raylife.inference.check.verdicts import BROKEN, NEVER, finite
from raylife.inference.core.errors import ImproperPosteriorError
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Question, Result
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.settings import MAX_PARETO_K, Sampling
from raylife.inference.questions.definitions import mismatch
from raylife.inference.reference.tails import Existence
from raylife.models.data.life_data import LifeData
from raylife.models.lifetimes import gaps
from raylife.models.structure import Structure

if TYPE_CHECKING:
    from raylife.inference.mcmc.draws import Draws

_WHY_UNDEFINED = {
    Existence.INFINITE: "{} is infinite under this posterior; the median and the interval exist",
    Existence.NOT_POSITIVE: "this loss needs a quantity that is always above zero",
    Existence.NOT_DISCRETE: "only a discrete quantity has a most probable value",
}
_OWN_FUNCTION = "a function of your own: its existence was probed along the tails, not proved"
_REFUSALS = {"exact": "no exact answer", "mcmc": "no answer from draws"}


class Analysis(Routes):
    """Refuses an improper posterior at once."""

    def __init__(self, model: Structure, data: LifeData, method: str, sampling: Sampling) -> None:
        self.data, rows = data, data.rows.take(np.s_[:, None])
        super().__init__(Problem(model.resolved(rows), rows), method, sampling)
        self._one_route = {"exact": "the exact route only", "mcmc": "MCMC only"}.get(method)
        is_improper = self.exact.improper()[0]
        ties = self._ties()
        if is_improper or (ties and not self._is_integrable()):
            raise ImproperPosteriorError(self.gap or self._why_improper(ties))

    @cached_property
    def stream(self) -> int:
        """With the seed alone, the draws of separate fits would correlate."""
        return self.problem.stream(self.sampling.seed, self.sampling.twin)

    def _ties(self) -> str | None:
        """What to say of them, if a law with no spread at all would explain every unit."""
        rows, free = self.data.rows, self.model.free
        is_plain = not (self.model.ordered or self.model.modes) and len(free) > 1
        if not is_plain or rows.lower.max() > rows.upper.min():
            return None
        if (count := rows.units[rows.masks()["failed"]].sum()) < 2:
            return None
        return (
            f"{count:,.0f} failures are tied at {rows.upper.min():g}, and nothing else shows a "
            f"spread from which to estimate {' and '.join(free)}. Give the ties as intervals (the "
            "ages between which they failed), or fix a parameter"
        )

    def _is_integrable(self) -> bool:
        one = Target(lambda at: np.ones(()), frozenset())
        try:
            return bool(np.isfinite(self.exact.mean(one).value[0]))
        except NoAnswer:
            return False

    def _why_improper(self, ties: str | None) -> str:
        flat = [f"{n} ~ {prior:g}" for n, prior in self.model.priors.items() if not prior.proper]
        if flat:
            why = self.exact.why_improper(" and ".join(flat), str(self.data))
            return f"the posterior is improper: {why}" + f". Also, {ties}" * bool(ties)
        return ties or (
            f"the data ({self.data}) give no proper posterior under {self.model} and its "
            "priors. Check the fixed values and the priors' unit of time; if times are tied, "
            "give them as intervals"
        )

    def answer(self, question: Question) -> Result:
        """The result for a question. Its verdict stays open if both routes have answered."""
        row = blank = Result(
            question.quantity, question.statistic, question.loss, question.at, given=question.given
        )
        if question.never and (chance := self._chance(question.never[0])) >= question.never[1]:
            note = f"{NEVER}, with probability {min(chance, 1):.4g}: too few units can fail"
            return self._vetted(replace(row, verdict="undefined", note=note))
        answers = self.ask(question)
        states = [
            (x[0], need[1]) for x, need in zip(answers.existence, question.needs, strict=True)
        ]
        state, summary = max(states, key=lambda pair: pair[0], default=(Existence.EXISTS, None))
        if state == Existence.INFINITE and (gap := self._far_gap):
            note = f"whether {summary} exists is unknown: {gap}"
            return self._vetted(replace(row, verdict="inconclusive", note=note))
        if state in _WHY_UNDEFINED:
            row = replace(row, verdict="undefined", note=_WHY_UNDEFINED[state].format(summary))
            return self._vetted(row)
        row = self.filled(row, answers, question.is_discrete)
        # The lower end of a shortest interval is finite, and means nothing if the upper is not.
        if question.endless and (row.value is None or row.statistic.startswith("hpd")):
            infinite_share, most = self._chance(question.endless[0]), question.endless[1]
            if infinite_share >= most:
                note = f"it is infinite with probability {min(infinite_share, 1):.4g}"
                return self._vetted(replace(blank, verdict="undefined", note=note))
        infinite = [answer.value[0] == np.inf for answer in answers.given.values()]
        if question.if_infinite and any(infinite):
            doubt = self.complaint if "mcmc" in answers.given else None
            doubt = doubt if all(infinite) else f"one route says '{question.if_infinite}'"
            verdict = "inconclusive" if doubt else "undefined"
            row = replace(row, verdict=verdict, note=doubt or question.if_infinite)
            return self._vetted(row, self.breach(question))
        if state == Existence.UNKNOWN:
            note = f"whether {summary} exists is unknown: the function overflows in the far tail"
            return self._vetted(replace(row, verdict="inconclusive", note=note))
        if question.is_discrete and row.mcse is not None:
            row = replace(row, mcse=max(row.mcse, self._unseen_error(question, row)))
        if question.is_foreign and not row.note:
            row = replace(row, note=_OWN_FUNCTION)
        return self._vetted(row, self.breach(question) if row.mcmc is not None else None)

    @cached_property
    def _far_gap(self) -> str | None:
        """In a tail, where it would look like an overflow and so like an infinite mean."""
        law = self.model.law(self.exact.landmarks(), self.model.segments[0])
        return gaps.in_law(law, np.array([[3.5], [4.5], [6]]))

    def _chance(self, indicator: Target) -> float:
        """By the first route that has it."""
        with suppress(NoAnswer):
            if (
                "exact" in self.names
                and (found := finite(self.exact.mean(indicator).value)) is not None
            ):
                return found
        return float(self.chains.draws.mean(indicator).value[0]) if "mcmc" in self.names else 0.0

    def _vetted(self, row: Result, breach: str | None = None) -> Result:
        """Where an identity fails, the routes may agree and both be wrong."""
        if fault := self.broken or breach:
            return replace(row, verdict="disagrees", note=f"{BROKEN}: {fault}")
        if self.gap:
            return replace(row, verdict="inconclusive", note=self.gap)
        return row

    def filled(self, row: Result, answers: Answers, is_discrete: bool = False) -> Result:
        doubt, notes = None, [f"{_REFUSALS[name]}: {why}" for name, why in answers.refused.items()]
        if exact := answers.given.get("exact"):
            row = replace(
                row, exact=finite(exact.value), route=exact.route, error=finite(exact.mcse)
            )
            if row.exact is None:
                doubt = "the exact value is beyond the reach of floating-point quadrature"
        if sampled := answers.given.get("mcmc"):
            row = replace(row, mcmc=finite(sampled.value), mcse=finite(sampled.mcse))
            doubt = (
                doubt or self.complaint or (answers.chains or self.chains).diagnostics.complaint()
            )
            doubt = doubt or _doubt(
                row, replace(sampled, influence=None) if is_discrete else sampled
            )
        if doubt or row.value is None:
            return replace(row, verdict="inconclusive", note=doubt or notes[0])
        return replace(row, note=self._one_route or "; ".join(notes) or None)

    @cached_property
    def complaint(self) -> str | None:
        """Why no answer from the draws can be trusted."""
        if self.exact.overflows()[0]:
            return "no draw can follow the posterior beyond floating point; give a less vague prior"
        return self.chains.diagnostics.complaint()

    def _unseen_error(self, question: Question, row: Result) -> float:
        """The error that values too rare to be drawn would bring, which the draws cannot show."""
        ess = self.chains.diagnostics.ess
        if question.is_chance:
            seen = (ess * (row.mcmc or 0) + 2) / (ess + 4)
            p = seen if row.exact is None else np.clip(row.exact, 0, 1)
            return finite(np.sqrt(p * (1 - p) / ess)) or 0.0
        spread = 0 if row.exact is None else self.exact.cells.spread(question.ask)
        return finite(spread / np.sqrt(ess)) or 0.0

    def probabilities(self, label: str, target: Target) -> list[Result]:
        """A result for each value of a discrete target."""
        values, (chances,) = self.exact.cells.probabilities(target)
        exact = mcmc = mcse = [None] * len(values)
        route = doubt = breach = None
        if "exact" in self.names:
            exact, route = chances.tolist(), self.exact.cells.route
        if "mcmc" in self.names:
            draws, doubt = cast("Draws", self.chains.draws), self.complaint
            (shares,), (errors,) = (
                draws.probabilities(target, values)[1],
                draws.probability_errors(target, values),
            )
            floor = np.sqrt(chances * (1 - chances) / self.chains.diagnostics.ess) if route else 0
            mcmc, mcse = shares.tolist(), np.maximum(errors, floor).tolist()
            found, mean = shares @ values, target.value(draws.at).mean()
            breach = mismatch(
                "the probabilities miss the draws' mean", found, mean, np.isclose(found, mean)
            )
        verdict, note = ("inconclusive", doubt) if doubt else ("unchecked", self._one_route)
        return [
            self._vetted(Result(label, "probability", None, *numbers, route, verdict, note), breach)
            for numbers in zip(values.tolist(), exact, mcmc, mcse, strict=True)
        ]

    def bayes_factor(self) -> list[Result]:
        """The evidence for a change against none, if the model has one."""
        if self.model.null() is None:
            return []
        row, answers = Result("change", "log-bayes-factor"), Answers()
        if not all(prior.proper for prior in self.model.priors.values()):
            return [replace(row, verdict="undefined", note="a Bayes factor needs proper priors")]
        self.attempt(answers, self.exact.log_bayes_factor, lambda: self.sampler.log_bayes_factor())
        return [self._vetted(self.filled(row, answers))]


def _doubt(row: Result, answer: Answer) -> str | None:
    from raylife.inference.mcmc.draws import pareto_k

    if row.mcmc is None or row.mcse is None:
        return "too few draws reach this far into the tail; take more"
    if answer.influence is None:
        return None
    if row.mcse == 0 and abs(row.z or 0) > 1:
        return "no draw reaches the part of the posterior that decides this; take more"
    is_rounding = row.mcse < 1e-11 * abs(row.mcmc)
    if not is_rounding and (k := pareto_k(answer.influence)[0]) > MAX_PARETO_K:
        return f"a few draws rule this average (Pareto k {k:.2f})"
    return None
