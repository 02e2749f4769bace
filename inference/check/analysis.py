"""One data set under one model: turns the routes' answers into results."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, cast, runtime_checkable

import numpy as np

from raylife.inference.check.routes import Answers, HasGaps, Routes
from raylife.inference.check.spare import with_spare_marked
from raylife.inference.check.verdicts import LONGER, condemned, judge
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import ImproperPosteriorError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import nearest
from raylife.inference.core.progress import counted, step
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import (
    Breach,
    ExactOnly,
    Imprecise,
    NeverReached,
    Result,
    SampledOnly,
    Statistic,
    finite,
    mismatch,
)
from raylife.inference.core.specs import as_list
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import Never, Target
from raylife.inference.mcmc.offers import HasNull
from raylife.inference.mcmc.settings import MAX_DRAWS, MAX_PARETO_K, Sampling
from raylife.inference.model import Model, stream
from raylife.inference.questions.request import Request
from raylife.inference.reference.tails import Existence

if TYPE_CHECKING:
    from raylife.inference.mcmc.chains import Chains
    from raylife.inference.mcmc.draws import Draws

_WHY_UNDEFINED = {
    Existence.INFINITE: "{} is infinite under this posterior; the median and the interval exist",
    Existence.NOT_POSITIVE: "this loss needs a quantity that is always above zero",
    Existence.NOT_DISCRETE: "only a discrete quantity has a most probable value",
}
_OWN_FUNCTION = "a function of your own: its existence was probed along the tails, not proved"
_REFUSALS = {"exact": "no exact answer", "mcmc": "no answer from draws"}


@runtime_checkable
class MayDegenerate(Protocol):
    """A model whose likelihood can be unbounded, so that proper priors are no guarantee."""

    def degeneracy(self) -> str | None:
        """What in the data may make it so, with the remedy."""


class Analysis(Routes):
    """Gives checked rows. It refuses an improper posterior at once.

    ``chains`` are draws that exist already: stored ones, or a user's own.
    """

    def __init__(
        self,
        model: Model,
        method: str,
        sampling: Sampling,
        chains: "Chains | None" = None,
        scramble: int = 0,
        tolerance: float = 1e-10,
    ) -> None:
        super().__init__(model, method, sampling, tolerance, scramble)
        self.tolerance = tolerance
        self._related: dict[Hashable, object] = {}
        if chains:
            self.chains = chains
        self._one_route = {"exact": ExactOnly.of(), "mcmc": SampledOnly.of()}.get(method)
        with step("following the tails of the posterior"):
            is_improper = self.exact.improper()[0]
        flaw = model.degeneracy() if isinstance(model, MayDegenerate) else None
        if is_improper or (flaw and not self._is_integrable()):
            raise ImproperPosteriorError(self.gap or self._why_improper(flaw))

    @cached_property
    def stream(self) -> int:
        """With the seed alone, the draws of separate fits would correlate."""
        return stream(self.model, self.sampling.seed, self.sampling.twin)

    @cached_property
    def longer(self) -> "Analysis":
        """The same analysis with fresh, longer chains and fresh Sobol points, for a retest."""
        _, chains, draws = self.chains.draws.shape
        more = min(LONGER * draws, MAX_DRAWS // chains)
        sampling = Sampling(self.stream, more, chains, self.chains.method.lower())
        return Analysis(self.model, self.method, sampling, scramble=1)

    def related[T](self, key: Hashable, make: Callable[[], T]) -> T:
        """Something costly that later requests will want too, such as a cautious posterior."""
        if key not in self._related:
            self._related[key] = make()
        return cast(T, self._related[key])

    def ask_all(self, questions: Iterable[Question], others: int = 0) -> tuple[Result, ...]:
        """A judged row for each question. ``others`` is as in `judge`."""
        asked = list(questions)
        return self.judged(lambda analysis: [*map(analysis.answer, counted(asked))], others)

    def table(self, request: Request) -> tuple[Result, ...]:
        """The judged rows of a request."""
        rows = self.judged(lambda analysis: analysis._rows(request))
        return with_spare_marked(rows, bool(request.losses))

    @quietly
    @step("working out the figures")
    def judged(
        self, rows: Callable[["Analysis"], list[Result]], others: int = 0
    ) -> tuple[Result, ...]:
        """The rows that an analysis gives, with their verdicts. A retest asks a longer one."""
        return tuple(judge(rows(self), lambda: rows(self.longer), others))

    def _rows(self, request: Request) -> list[Result]:
        asked = request.questions(self.model, self.stream)
        return [*map(self.answer, counted(asked)), *self.discrete_rows(request)]

    def discrete_rows(self, request: Request) -> list[Result]:
        """The probabilities of each discrete subject, and of the model against its null."""
        rows: list[Result] = []
        for subject in request.subjects(self.spec):
            rows += self.probabilities(subject) if subject.target.discrete else []
        model = self.model
        if isinstance(model, HasNull) and (
            request.of is None or model.evidence_for in as_list(request.of)
        ):
            rows.append(self._bayes_factor(model))
        return rows

    def _is_integrable(self) -> bool:
        one = Target(lambda at: np.ones(()), frozenset())
        try:
            return bool(np.isfinite(self.exact.mean(one).value[0]))
        except NoAnswer:
            return False

    def _why_improper(self, flaw: str | None) -> str:
        flat = [f"{n} ~ {prior:g}" for n, prior in self.spec.priors.items() if not prior.proper]
        if flat:
            why = self.exact.why_improper(" and ".join(flat), str(self.model.data))
            return f"the posterior is improper: {why}" + f". Also, {flaw}" * bool(flaw)
        return flaw or (
            f"the data ({self.model.data}) give no proper posterior under {self.spec} and its "
            "priors. Check the fixed values and the priors' unit of time; if times are tied, "
            "give them as intervals"
        )

    def answer(self, question: Question) -> Result:
        """The result for a question. Its verdict stays open if both routes have answered."""
        with step(f"finding {question.quantity}"):
            return self._answer(question)

    def _answer(self, question: Question) -> Result:
        row, never = question.blank(), question.never
        # Where the model means a value to be infinite at times, that is settled first, since the
        # search for a quantile that is not there takes long.
        if never and never.cause and (undefined := self._unless_finite(question, never)):
            return undefined
        answers = self.ask(question)
        if why := answers.lacking:
            breach = why.removeprefix(Breach.opening) if isinstance(why, Breach) else None
            return self.vetted(replace(row, verdict="undefined", note=why), breach)
        states = [
            (x[0], need[1]) for x, need in zip(answers.existence, question.needs, strict=True)
        ]
        state, summary = max(states, key=lambda pair: pair[0], default=(Existence.EXISTS, None))
        if state == Existence.INFINITE and (gap := self._far_gap):
            note = f"whether {summary} exists is unknown: {gap}"
            return self.vetted(replace(row, verdict="inconclusive", note=note))
        if state in _WHY_UNDEFINED:
            row = replace(row, verdict="undefined", note=_WHY_UNDEFINED[state].format(summary))
            return self.vetted(row)
        # The largest of whole numbers are tied, which leaves no tail for Pareto's k to judge.
        is_tied = question.is_discrete or any(target.whole for target, _ in question.needs)
        row = self.filled(row, answers, is_tied)
        if never and row.value is None and (undefined := self._unless_finite(question, never)):
            return undefined
        infinite = [answer.value[0] == np.inf for answer in answers.given.values()]
        if question.if_infinite and any(infinite):
            doubt = self.complaint if "mcmc" in answers.given else None
            doubt = doubt if all(infinite) else f"one route says '{question.if_infinite}'"
            verdict = "inconclusive" if doubt else "undefined"
            row = replace(row, verdict=verdict, note=doubt or question.if_infinite)
            return self.vetted(row, self.breach(question))
        if state == Existence.UNKNOWN:
            note = f"whether {summary} exists is unknown: the function overflows in the far tail"
            return self.vetted(replace(row, verdict="inconclusive", note=note))
        if question.is_discrete and row.mcse is not None:
            row = replace(row, mcse=max(row.mcse, self._unseen_error(question, row)))
        if question.is_foreign and not row.note:
            row = replace(row, note=_OWN_FUNCTION)
        return self.vetted(row, self.breach(question) if row.mcmc is not None else None)

    def _unless_finite(self, question: Question, never: Never) -> Result | None:
        """The row of a quantile that does not exist, since the value is too often infinite."""
        if (chance := self._chance(never.chance)) < never.share:
            return None
        often = f"with probability {min(chance, 1):.4g}"
        note = (
            NeverReached.of(f", {often}: {never.cause}")
            if never.cause
            else f"it is infinite {often}"
        )
        return self.vetted(replace(question.blank(), verdict="undefined", note=note))

    @cached_property
    def _far_gap(self) -> str | None:
        model = self.model
        return model.far_gap(self.exact.landmarks()) if isinstance(model, HasGaps) else None

    def _chance(self, indicator: Target) -> float:
        """By the first route that has it."""
        with suppress(NoAnswer):
            if (
                "exact" in self.names
                and (found := finite(self.exact.mean(indicator).value)) is not None
            ):
                return found
        return float(self.chains.draws.mean(indicator).value[0]) if "mcmc" in self.names else 0.0

    def vetted(self, row: Result, breach: str | None = None) -> Result:
        """The row, unless something that the routes share is broken."""
        if isinstance(breach, Imprecise) and not self.broken:
            return replace(row, verdict="inconclusive", note=breach)
        if fault := self.broken or breach:
            return condemned(row, fault)
        if self.gap:
            return replace(row, verdict="inconclusive", note=self.gap)
        return row

    def filled(self, row: Result, answers: Answers, is_discrete: bool = False) -> Result:
        doubt = answers.doubt
        notes = [f"{_REFUSALS[name]}: {why}" for name, why in answers.refused.items()]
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
            if exact and exact.is_remote and abs(row.z or 0) > 3:
                doubt = doubt or "the draws have not reached a far peak that the exact value holds"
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

    def probabilities(self, subject: Subject) -> list[Result]:
        """A result for each value of a discrete target."""
        label, _, target, about = subject
        route = doubt = breach = refusal = None
        try:
            cells = self.exact.cells
        except NoAnswer as reason:
            if "mcmc" not in self.names:
                return []  # the target's other rows give the reason
            cells, refusal = self.chains.draws, f"{_REFUSALS['exact']}: {reason}"
        listed, (chances,) = cells.probabilities(target)
        values = listed
        if "mcmc" in self.names:  # the draws may have values to which the exact route gives nothing
            drawn = np.unique(target.value(self.chains.draws.at))
            is_listed = np.isclose(drawn, listed[nearest(listed, drawn)], rtol=1e-9, atol=0)
            values = np.union1d(listed, drawn[~is_listed])

        def widened(x: Floats) -> Floats:
            return np.bincount(np.searchsorted(values, listed), x, len(values)).astype(float)

        chances = widened(chances)
        exact = mcmc = mcse = error = [None] * len(values)
        if "exact" in self.names and not refusal:
            exact, route = chances.tolist(), cells.route
            spread = self.exact.probability_errors(target)
            error = error if spread is None else widened(spread).tolist()
        if "mcmc" in self.names:
            draws, doubt = cast("Draws", self.chains.draws), self.complaint
            (shares,), (errors,) = (
                draws.probabilities(target, values)[1],
                draws.probability_errors(target, values),
            )
            floor = (
                np.sqrt(np.abs(chances * (1 - chances)) / self.chains.diagnostics.ess)
                if route
                else 0
            )
            mcmc, mcse = shares.tolist(), np.maximum(errors, floor).tolist()
            found, mean = shares @ values, target.value(draws.at).mean()
            breach = mismatch(
                "the probabilities miss the draws' mean", found, mean, np.isclose(found, mean)
            )
        verdict, note = (
            ("inconclusive", doubt) if doubt else ("unchecked", self._one_route or refusal)
        )
        rows = (
            Result(label, Statistic.PROBABILITY, None, *numbers, route, verdict, note, about=about)
            for numbers in zip(values.tolist(), exact, mcmc, mcse, strict=True)
        )
        return [self.vetted(replace(x, error=e), breach) for x, e in zip(rows, error, strict=True)]

    def _bayes_factor(self, model: HasNull) -> Result:
        row, answers = Result(model.hypothesis, Statistic.LOG_BAYES_FACTOR), Answers()
        if not all(prior.proper for prior in self.spec.priors.values()):
            return replace(row, verdict="undefined", note="a Bayes factor needs proper priors")
        self.attempt(
            answers,
            self.exact.log_bayes_factor,
            lambda: self.sampler.log_bayes_factor(model.null()),
        )
        return self.vetted(self.filled(row, answers))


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
