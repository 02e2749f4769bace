"""One data set under one model: puts each question to both routes."""

import zlib
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from raylife.inference.check.verdicts import Row, finite
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.bayes_factor import log_bayes_factor
from raylife.inference.mcmc.diagnostics import MAX_PARETO_K, pareto_k
from raylife.inference.mcmc.draws import monte_carlo_error
from raylife.inference.mcmc.sampler import Chains, Sampler, Sampling
from raylife.inference.questions.asking import Question
from raylife.inference.reference import exact_posterior
from raylife.inference.reference.routes import Exact, FamilyExact
from raylife.inference.reference.sequence import SequenceExact
from raylife.inference.reference.tails import Existence
from raylife.models.data.life_data import LifeData, Rows
from raylife.models.errors import ImproperPosteriorError, unknown
from raylife.models.structures.structure import Model

_METHODS = ("both", "exact", "mcmc")
_SAMPLE_TAILS_FROM = 0.3  # Pareto k; its own error is about 0.1
_WHY_UNDEFINED = {
    Existence.INFINITE: "{} is infinite under this posterior; the median and the interval exist",
    Existence.NOT_POSITIVE: "this loss needs a quantity that is always above zero",
    Existence.NOT_DISCRETE: "only a discrete quantity has a most probable value",
}
_OWN_FUNCTION = "a function of your own: its existence was probed along the tails, not proved"


def checked_method(method: str) -> str:
    if method not in _METHODS:
        raise unknown("method", str(method), _METHODS)
    return method


def sampler_for(exact: Exact, model: Model, rows: Rows, sampling: Sampling) -> Sampler:
    return Sampler(model, rows, sampling, exact.density if isinstance(exact, FamilyExact) else None)


def _apart(first: Answer, second: Answer) -> bool:
    error = np.hypot(monte_carlo_error(first), monte_carlo_error(second))
    return bool(np.abs(first.value - second.value) > 3 * error + 1e-8 * np.abs(first.value))


class Analysis:
    """Refuses an improper posterior at once, and samples only when first asked."""

    def __init__(self, model: Model, data: LifeData, method: str, sampling: Sampling) -> None:
        self.data, self.method, self.sampling = data, checked_method(method), sampling
        self.rows = data.rows.take(np.s_[:, None])
        self.model = model._resolve(self.rows)
        self.exact = exact_posterior(self.model, self.rows)
        if self.exact.improper()[0]:
            raise ImproperPosteriorError(self._why_improper())

    def _why_improper(self) -> str:
        flat = [f"{n} ~ {prior:g}" for n, prior in self.model.priors.items() if not prior.proper]
        if not flat:
            return (
                f"the data ({self.data}) give no proper posterior under {self.model} and its "
                "priors. Check the fixed values and the priors' unit of time; if times are tied, "
                "give them as intervals"
            )
        if isinstance(self.exact, SequenceExact):
            return (
                "the posterior is improper: the change may fall beside the first or the last unit, "
                f"and with {' and '.join(flat)} that unit alone does not bound its rate (a running "
                "unit cannot). Give a proper prior, such as gamma(mean=, cv=); `raylife elicit` "
                "finds one from what you believe of a plain Rayleigh life"
            )
        return (
            f"the posterior is improper: with {' and '.join(flat)}, the data ({self.data}) do not "
            "bound the parameters. Give a proper prior, such as gamma(shape=, rate=); "
            "`raylife elicit` finds one from what you believe"
        )

    @cached_property
    def sampler(self) -> Sampler:
        return sampler_for(self.exact, self.model, self.rows, self.sampling)

    @cached_property
    def chains(self) -> Chains:
        return self.sampler.sample()

    @cached_property
    def _typical(self) -> At:
        return self.chains.draws.typical()

    def answer(self, question: Question) -> Row:
        """The row for a question. Its verdict stays open if both routes have answered."""
        row = Row(question.quantity, question.statistic, question.loss, question.at)
        states = [(self.exact.existence(*need)[0], need[1]) for need in question.needs]
        state, summary = max(states, key=lambda pair: pair[0], default=(Existence.EXISTS, None))
        if state in _WHY_UNDEFINED:
            return replace(row, verdict="undefined", note=_WHY_UNDEFINED[state].format(summary))
        row = self._both(row, lambda: question.ask(self.exact), partial(self._sampled, question))
        if state == Existence.UNKNOWN:
            note = f"whether {summary} exists is unknown: the function overflows in the far tail"
            return replace(row, verdict="inconclusive", note=note)
        if question.is_discrete and row.exact is not None and row.mcse is not None:
            row = replace(row, mcse=max(row.mcse, self._unseen_error(question)))
        return replace(row, note=_OWN_FUNCTION) if question.is_foreign and not row.note else row

    def _both(self, row: Row, exactly: Any, sampled: Any) -> Row:
        doubt, notes = None, []
        if self.method != "mcmc":
            try:
                answer = exactly()
                row = replace(row, exact=finite(answer.value), route=answer.route)
                if row.exact is None:
                    doubt = "the exact value is beyond the reach of floating-point quadrature"
            except NoAnswer as reason:
                notes.append(f"no exact answer: {reason}")
        if self.method != "exact":
            try:
                answer, chains = sampled(row.exact)
                row = replace(
                    row, mcmc=finite(answer.value), mcse=finite(monte_carlo_error(answer))
                )
                doubt = doubt or self._doubt(row, answer, chains)
            except NoAnswer as reason:
                notes.append(f"no answer from draws: {reason}")
        if doubt or row.value is None:
            return replace(row, verdict="inconclusive", note=doubt or notes[0])
        return replace(row, note=self._one_route or "; ".join(notes) or None)

    @property
    def _one_route(self) -> str | None:
        return {"exact": "the exact route only", "mcmc": "MCMC only"}.get(self.method)

    def _sampled(self, question: Question, exact: float | None) -> tuple[Answer, Chains]:
        answer = question.on_draws(self.chains.draws)
        is_heavy = question.tail_shape(self.chains.draws, answer)[0] >= _SAMPLE_TAILS_FROM
        plain = Answer(answer.value, mcse=monte_carlo_error(answer))
        # Mass that no draw comes near leaves no mark on Pareto k; only the exact value hints at it.
        is_off = exact is not None and _apart(plain, Answer(exact, mcse=0.0))
        if question.is_discrete or answer.influence is None or not question.needs:
            return (
                plain if question.is_discrete else replace(answer, mcse=plain.mcse)
            ), self.chains
        if is_heavy or is_off:
            key = zlib.crc32(f"{question.quantity} {question.loss} {question.at}".encode())
            chains = self.sampler.sample_tails(question.needs, self._typical, key)
            further = question.on_draws(chains.draws)
            # If the tails add nothing, the first answer stands: a fault gets no second chance.
            if is_heavy or _apart(plain, further):
                return further, chains
        return replace(answer, mcse=plain.mcse), self.chains

    @cached_property
    def _complaint(self) -> str | None:
        """Why no answer from the draws can be trusted."""
        if self.exact.overflows()[0]:
            return "no draw can follow the posterior beyond floating point; give a less vague prior"
        return self.chains.diagnostics.complaint()

    def _doubt(self, row: Row, answer: Answer, chains: Chains) -> str | None:
        if complaint := self._complaint or chains.diagnostics.complaint():
            return complaint
        is_unseen = row.mcse == 0 and answer.influence is not None and abs(row.z or 0) > 1
        if is_unseen:
            return "no draw reaches the part of the posterior that decides this; take more"
        if row.mcmc is None or row.mcse is None:
            return "too few draws reach this far into the tail; take more"
        is_rounding = row.mcse < 1e-11 * abs(row.mcmc)
        if (
            answer.influence is not None
            and not is_rounding
            and (k := pareto_k(answer.influence)[0]) > MAX_PARETO_K
        ):
            return f"a few draws rule this average (Pareto k {k:.2f})"
        return None

    def _unseen_error(self, question: Question) -> float:
        """The error that values too rare to be drawn would bring, which the draws cannot show."""
        assert isinstance(self.exact, SequenceExact)
        spread = self.exact.cells.spread(question.ask)
        return finite(spread / np.sqrt(self.chains.diagnostics.ess)) or 0.0

    def probabilities(self, label: str, target: Target) -> list[Row]:
        """A row for each value of a discrete target."""
        assert isinstance(self.exact, SequenceExact)
        values, chances = self.exact.cells.probabilities(target)
        blank = [None] * len(values)
        exact, route = (
            (blank, None)
            if self.method == "mcmc"
            else (chances[0].tolist(), self.exact.cells.route)
        )
        mcmc, mcse, doubt = blank, blank, None
        if self.method != "exact":
            draws, diagnostics = self.chains.draws, self.chains.diagnostics
            errors = draws.probability_errors(target, values)
            if route:
                errors = np.maximum(errors, np.sqrt(chances * (1 - chances) / diagnostics.ess))
            mcmc, mcse = draws.probabilities(target, values)[1][0].tolist(), errors[0].tolist()
            doubt = self._complaint
        verdict, note = ("inconclusive", doubt) if doubt else ("unchecked", self._one_route)
        return [
            Row(label, "probability", None, *numbers, route, verdict, note)
            for numbers in zip(values.tolist(), exact, mcmc, mcse, strict=True)
        ]

    def bayes_factor(self) -> list[Row]:
        """The evidence for a change against none, if the model has one."""
        if not isinstance(self.exact, SequenceExact):
            return []
        row = Row("change", "log-bayes-factor")
        if not all(prior.proper for prior in self.model.priors.values()):
            return [replace(row, verdict="undefined", note="a Bayes factor needs proper priors")]
        log_mass = self.exact.log_second_prior_mass()

        def sampled(_: float | None) -> tuple[Answer, Chains]:
            return log_bayes_factor(self.sampler, self._typical, log_mass)

        return [self._both(row, self.exact.log_bayes_factor, sampled)]
