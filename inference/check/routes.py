"""Puts each question to both routes, for one data set or for a study's many."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Integers
from raylife.inference.core.errors import unknown
from raylife.inference.core.points import Points
from raylife.inference.core.progress import step
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, NoAnswer, Unsettled
from raylife.inference.core.targets import At
from raylife.inference.factors import is_whole
from raylife.inference.mcmc.offers import HasChains
from raylife.inference.mcmc.settings import MAX_PARETO_K, Sampling
from raylife.inference.model import Model
from raylife.inference.questions.balanced import NoAnchor
from raylife.inference.reference import reference
from raylife.inference.reference.tails import Existence

if TYPE_CHECKING:  # an exact fit imports neither PyMC nor ArviZ
    from raylife.inference.mcmc.chains import Chains
    from raylife.inference.mcmc.sampler import Sampler

_METHODS = ("both", "exact", "mcmc")
_SAMPLE_TAILS_FROM = 0.3  # Pareto k; its own error is about 0.1
_ROUGH = 1e-4  # the tolerance of quadrature for answers that are condemned already
_CHANCE = 3.0  # standard errors
_JUDGES = 9  # replicates on which a study judges a tail


def checked_method(method: str) -> str:
    if method not in _METHODS:
        raise unknown("method", str(method), _METHODS)
    return method


@runtime_checkable
class HasGaps(Protocol):
    """A model whose shared formulas may fail, as by a NaN that both routes take for no density."""

    def gap(self, landmarks: At) -> str | None:
        """Where they do so within reach of the posterior, with the remedy."""

    def far_gap(self, landmarks: At) -> str | None:
        """The same in a tail, where it would look like an overflow and so like an infinite mean."""


@dataclass
class Answers:
    """By route, what each one gave or why it gave nothing, and the chains that were used."""

    existence: list[Integers] = field(default_factory=list)  # of each of the question's needs
    given: dict[str, Answer] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    chains: "Chains | None" = None
    doubt: str | None = None  # of whatever either route gave
    lacking: str | None = None  # why the question itself is undefined on these data


class Routes:
    """Each route gets the model and nothing else, and works only when first asked."""

    def __init__(
        self,
        model: Model,
        method: str,
        sampling: Sampling,
        tolerance: float = 1e-10,
        scramble: int = 0,
    ) -> None:
        self.model, self.spec = model, model.spec
        self.method, self.sampling = checked_method(method), sampling
        self.names = ("exact", "mcmc") if method == "both" else (method,)
        self.exact = reference(model, tolerance, scramble)
        self.elsewhere: Callable[[], Chains] | None = None  # waits for a `sample` that is under way

    @cached_property
    def stream(self) -> int:
        """What seeds every random number. A study brings its own for each batch."""
        return self.sampling.seed

    @cached_property
    @step("loading PyMC")
    def sampler(self) -> "Sampler":
        from raylife.inference.mcmc.choice import sampler_of

        return sampler_of(self.model, replace(self.sampling, seed=self.stream))

    @cached_property
    @step("running the chains")
    def chains(self) -> "Chains":
        return self.elsewhere() if self.elsewhere else self.sample()

    def sample(self) -> "Chains":
        if isinstance(self.model, HasChains):
            return self.model.chains(replace(self.sampling, seed=self.stream))
        return self.sampler.sample()

    def ask(self, question: Question) -> Answers:
        _ = self.broken
        answers = Answers([self.exact.existence(*need) for need in question.needs])
        if all((state <= Existence.UNKNOWN).any() for state in answers.existence):
            self.attempt(
                answers,
                lambda: self.exact.answer(question),
                lambda: self._sampled(question, answers),
            )
        return answers

    def attempt(
        self, answers: Answers, exact: Callable[[], Answer], mcmc: Callable[[], Answer]
    ) -> None:
        for name in self.names:
            try:
                answers.given[name] = {"exact": exact, "mcmc": mcmc}[name]()
            except NoAnswer as reason:
                answers.refused[name] = str(reason)
                if isinstance(reason, Unsettled):
                    answers.doubt = str(reason)
                if isinstance(reason, NoAnchor):
                    answers.lacking = reason.args[0]

    @cached_property
    def gap(self) -> str | None:
        """Where the shared formulas fail within reach of the posterior, if they do."""
        return self.model.gap(self.exact.landmarks()) if isinstance(self.model, HasGaps) else None

    @cached_property
    def broken(self) -> str | None:
        """What is wrong with anything that the routes share, if something is."""
        complaints = [
            *self.model.identities(at := self.exact.landmarks()),
            *is_whole(self.model, at),
        ]
        fault = "; ".join(dict.fromkeys(filter(None, complaints))) or None
        if self.gap or fault:  # such formulas leave steps, which quadrature would chase
            self.exact = reference(self.model, _ROUGH)
        return fault and (self.gap or fault)

    def breach(self, question: Question) -> str | None:
        """How the draws show that this question is not answered as it is defined, if they do."""
        if "mcmc" not in self.names:
            return None
        draws = self._draws_for(question)
        draws = draws if draws.shape[0] == 1 else draws.thinned(draws.shape[2])
        return self._first_breach(question, draws)

    def _draws_for(self, question: Question) -> Points:
        """Where each value is an integral, the default draws are more than can be afforded."""
        is_costly = any(target.is_costly for target, _ in question.needs)
        is_default = self.chains.is_ours and not self.sampling.draws
        return self.chains.fewer if is_costly and is_default else self.chains.draws

    @staticmethod
    def _first_breach(question: Question, draws: Points) -> str | None:
        try:
            return next(
                filter(None, (test(question.ask, draws) for test in question.identities)), None
            )
        except NoAnswer:
            return None

    def _sampled(self, question: Question, answers: Answers) -> Answer:
        from raylife.inference.mcmc.draws import Draws, with_error

        answers.chains, draws = self.chains, self._draws_for(question)
        answer = with_error(question.ask(draws))
        if not question.needs or question.is_discrete or not self.chains.is_ours:
            return answer
        if not (
            self.model.affords_tails and self.sampler.reaches_tails(question.needs, self.chains)
        ):
            return answer
        if isinstance(draws, Draws):
            is_heavy = draws.tail_shape(question, answer)[0] >= _SAMPLE_TAILS_FROM
        else:  # milder tails average out over the replicates
            some = Draws({name: x[:_JUDGES] for name, x in self.chains.values.items()})
            is_heavy = np.median(some.tail_shape(question)) > MAX_PARETO_K + 0.2
        # Pareto k cannot tell of a tail that no draw has reached. So a difference between the
        # routes also calls for the tail chain, which is not told the exact answer.
        exact = None if answer.influence is None else answers.given.get("exact")
        if is_heavy or (exact and _apart(answer, exact)):
            key = zlib.crc32(
                f"{question.quantity} {question.loss} {question.at}{question.given or ''}".encode()
            )
            chains = self.sampler.sample_tails(question.needs, self._typical, key)
            further = with_error(question.ask(chains.draws))
            if exact and not _apart(answer, exact) and _apart(further, exact, 2 * _CHANCE):
                answers.doubt = (
                    "the draws found a far peak in this average, and the exact route none"
                )
            # If the tails add nothing, the first answer stands, to be judged and perhaps retested.
            if is_heavy or _apart(answer, further):
                answers.chains, answer = chains, further
        return answer

    @cached_property
    def _typical(self) -> At:
        return self.chains.draws.typical()


def _apart(first: Answer, second: Answer, errors: float = _CHANCE) -> bool:
    error = np.linalg.norm([x.mcse for x in (first, second) if x.mcse is not None])
    return bool(np.abs(first.value - second.value) > errors * error + 1e-8 * np.abs(first.value))
