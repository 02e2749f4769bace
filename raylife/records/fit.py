"""What is known of one fit."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self, TypedDict

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.conflict import prior_warnings
from raylife.inference.check.verdicts import finite, judge, overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Question, Result, Subject
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.estimators.goodness import Goodness
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions import asking
from raylife.inference.questions.asking import as_list
from raylife.inference.questions.requirements import Requirement
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.effects.regression import Regression, effect_pairs, with_effects
from raylife.models.families import Weibull
from raylife.models.life.predictions import Prediction
from raylife.models.life.quantities import (
    cautious_side,
    default_quantities,
    is_of_a_unit,
    label_of,
    target_of,
)
from raylife.models.life.replacement import Policy
from raylife.models.lifetimes import conditions
from raylife.models.lifetimes.adequacy import Adequacy, assess, is_overfitted
from raylife.models.lifetimes.remedies import remedy
from raylife.models.structure import PriorSpecs, Structure
from raylife.records import rivals
from raylife.records.hints import (
    LossSpec,
    QuantitySpec,
    Several,
    Spec,
)
from raylife.records.request import Request, placed
from raylife.records.rivals import Approximation

if TYPE_CHECKING:
    import xarray as xr

    from raylife.inference.mcmc.chains import Chains

_PACKAGES = ("raylife", "pymc", "pytensor", "nutpie", "arviz", "xarray", "numpy", "scipy", "mpmath")

_COMPARED = (
    "median",
    "lower-bound",
    "upper-bound",
    "probability",
    "estimate",
    "risk",
    "saving",
    "cumulative-mean",
)


class Origin(TypedDict, total=False):
    """What made a fit, where that is known."""

    command: str
    default_model: bool  # whether the user named none
    versions: dict[str, str]


class Diagnostics(TypedDict, total=False):
    """The health of the chains, at its worst over the parameters."""

    sampler: str
    chains: int
    draws: int
    rhat: float | None
    ess_bulk: float | None
    ess_tail: float | None
    divergences: int


class Sampled(Protocol):
    """What the plots of the chains and of the check need."""

    @property
    def idata(self) -> "xr.DataTree": ...
    @property
    def answers(self) -> tuple[Result, ...]: ...
    @property
    def diagnostics(self) -> Diagnostics: ...
    @property
    def traced(self) -> list[str]:
        """The scalar variables of ``idata`` that are worth a plot."""


def health(chains: "Chains") -> Diagnostics:
    found, (_, count, draws) = chains.diagnostics, chains.draws.shape
    return {
        "sampler": chains.method,
        "chains": count,
        "draws": draws,
        "rhat": finite(found.rhat),
        "ess_bulk": finite(found.ess_bulk),
        "ess_tail": finite(found.ess_tail),
        "divergences": found.divergences,
    }


def versions() -> dict[str, str]:
    from importlib import metadata

    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}


class FitRecord:
    """A fit as plots, reports and files take it. ``Fit`` adds the methods that users call."""

    def __init__(self, analysis: Analysis, request: Request, defaults: tuple[str, ...]) -> None:
        self.analysis, self.request = analysis, request
        self.defaults = defaults  # the parameters that were given no prior
        self.origin: Origin = {}

    @classmethod
    @quietly
    def of(
        cls, model: Structure, data: LifeData, method: str, sampling: Sampling, request: Request
    ) -> Self:
        """Refuses an improper posterior, and samples nothing yet."""
        defaults = tuple(name for name in model.free if name not in model.priors)
        return cls(Analysis(model, data, method, sampling), request, defaults)

    @quietly
    def under(self, priors: PriorSpecs) -> Self:
        """The exact fit of the same data with these priors in place of its own."""
        model = self.model.without_priors().with_priors(priors)
        return self.of(model, self.data, "exact", self.sampling, self.request)

    @property
    def model(self) -> Structure:
        """The model, with a prior on every free parameter."""
        return self.analysis.model

    @property
    def data(self) -> LifeData:
        return self.analysis.data

    @property
    def method(self) -> str:
        return self.analysis.method

    @property
    def seed(self) -> int:
        return self.analysis.sampling.seed

    @property
    def sampling(self) -> Sampling:
        return self.analysis.sampling

    @property
    def rows(self) -> Rows:
        """The data, with a last axis of one replicate."""
        return self.analysis.rows

    @property
    def draws(self) -> Mapping[str, Floats]:
        """Each parameter by chain and draw."""
        return {name: x[0] for name, x in self.analysis.chains.values.items()}

    @property
    def typical(self) -> At:
        """A point in the thick of the posterior."""
        return self.analysis.exact.typical()

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws and the data for ArviZ, which ``Fit`` builds."""
        raise NotImplementedError

    @cached_property
    def answers(self) -> tuple[Result, ...]:
        """The rows that ``request`` asks for."""
        return self.answer(self.request)

    @cached_property
    def bounds(self) -> tuple[Result, ...]:
        """A one-sided bound for each figure that was asked for, on its cautious side."""
        return self.bounds_of(self.request)

    @quietly
    def bounds_of(self, request: Request) -> tuple[Result, ...]:
        rows = [
            self.analysis.answer(question)
            for x in self.subjects(request)
            if not x.target.discrete and (request.of or x.label not in self.model.unknowns)
            for question in x.put(
                [asking.bound_question(x.label, x.target, request.level, cautious_side(x.label))]
            )
        ]
        # Judged among the other rows, they add next to nothing to the rate of false alarms.
        others = [replace(row, verdict="unchecked") for row in self.answers]
        return tuple(judge([*rows, *others])[: len(rows)])

    @cached_property
    @quietly
    def rival(self) -> "FitRecord | None":
        """If the user named no model: the exact Weibull fit, asked the same questions."""
        if not self.origin.get("default_model") or np.all(self.rows.upper == np.inf):
            return None
        asked = default_quantities(self.model) if self.request.of is None else self.request.of
        specs: list[QuantitySpec] = as_list(asked)
        figures = [x for x in specs if is_of_a_unit(x, self.model)]
        effects = {column: str(effect) for column, effect in self.model.effects.items()}
        try:
            model = with_effects(Weibull(), effect_pairs(effects), self.data)
            kept = {n: self.model.priors[n] for n in {*model.free} & {*self.model.free}}
            request = replace(self.request, of=figures, at=None)
            rival = FitRecord.of(
                model.with_priors(kept), self.data, "exact", self.sampling, request
            )
            asked_of_it = (
                q for q in rival.questions(request) if q.statistic in _COMPARED and not q.loss
            )
            rival.answers = rival.ask(asked_of_it)
        except InputError:
            return None
        return rival if rival.answers else None

    @property
    def verdict(self) -> str:
        """The verdict on ``results``, and on the identities of any ``approximations``."""
        return overall(row.verdict for row in (*self.answers, *self.breaches))

    @cached_property
    def _rivals(self) -> rivals.Rivals:
        return rivals.Rivals(self.analysis, self.request)

    @cached_property
    @quietly
    def approximations(self) -> tuple[Approximation, ...]:
        """The estimates by each method in ``also``, beside the exact Bayes estimates."""
        return self._rivals.approximations(self.subjects(self.request), self.answers)

    @cached_property
    @quietly
    def goodness(self) -> Goodness | None:
        """With ``also="mle"``: the ``mle``, ``log_likelihood``, ``aic``, ``bic`` and ``ks``."""
        return self._rivals.goodness()

    @property
    def breaches(self) -> list[Result]:
        """A row that disagrees for each approximation that breaks its definition."""
        return rivals.breaches(self.approximations, self.goodness)

    @cached_property
    @quietly
    def adequacy(self) -> Adequacy:
        """Whether the model fits the data: ``adequate``, ``p_value`` and ``message``."""
        if self._tested_at is None:
            return Adequacy(None, None, "With so many levels, the test of the model needs MCMC.")
        return assess(self.model, self.rows, self._tested_at)

    @property
    def _tested_at(self) -> At | None:
        """The centre of many levels fits each too well, while a draw leaves honest residuals."""
        if not is_overfitted(self.model, self.rows):
            return self.typical
        if self.method == "exact":
            return None
        return At(self.typical, **{name: x[0, -1:] for name, x in self.draws.items()})

    @cached_property
    @quietly
    def warnings(self) -> tuple[Caution, ...]:
        """What a reader must know, whatever the verdict: each has a ``kind`` and a ``message``."""
        found = [Caution("reading", sentence) for sentence in self.data.warnings]
        if self.adequacy.adequate is False:
            found.append(Caution("misfit", self.adequacy.message + remedy(self.model, self.rows)))
        if self._one_shape and self._one_shape.adequate is False:
            found.append(Caution("misfit", self._one_shape.message))
        found += [Caution("extrapolation", words) for is_beyond, words in self._reach if is_beyond]
        problem, exact, asked = (
            self.analysis.problem,
            self.analysis.exact,
            self.questions(self.request),
        )
        found += [Caution("prior", x) for x in prior_warnings(problem, exact, self.defaults, asked)]
        return tuple(found)

    @property
    def remarks(self) -> list[tuple[str, str]]:
        """What a model with effects assumes, where that is no cause for a warning."""
        found = [("Shape", x.message) for x in [self._one_shape] if x and x.adequate is not False]
        if isinstance(self.model, Regression) and not self.request.given:
            where = (
                f"a new {c}" if t.pool else f"{c}={t.reference}"
                for c, t in zip(self.model.effects, self.model.terms, strict=True)
            )
            found.append(
                (
                    "Given",
                    f"Life figures are for {', '.join(where)}; --given sets other conditions.",
                )
            )
        return found + [("Reach", words) for is_beyond, words in self._reach if not is_beyond]

    @cached_property
    @quietly
    def _one_shape(self) -> Adequacy | None:
        model, point = self.model, self._tested_at
        if point is None or not isinstance(model, Regression):
            return None
        return conditions.one_shape(model, self.rows, point)

    @cached_property
    def _reach(self) -> list[tuple[bool, str]]:
        if not isinstance(self.model, Regression):
            return []
        models = placed(self.model, self.request.given).values()
        return [
            *dict.fromkeys(x for model in models for x in conditions.reach(model, self.data.rows))
        ]

    @cached_property
    @quietly
    def diagnostics(self) -> Diagnostics:
        """The sampler, its draws, and the worst R-hat and ESS. Empty for an exact fit."""
        return {} if self.method == "exact" else health(self.analysis.chains)

    @property
    def shares(self) -> tuple[float, float, float]:
        """Of the posterior below each end of an interval, and the median."""
        return (1 - self.request.level) / 2, 0.5, (1 + self.request.level) / 2

    @property
    def traced(self) -> list[str]:
        return [name for name in self.model.free if name in self.idata["posterior"]]

    @quietly
    def quantiles(
        self,
        quantities: Iterable[QuantitySpec],
        shares: Iterable[float],
        draws: int | None = None,
        model: Structure | None = None,
    ) -> Floats:
        """Unchecked, for plots: by quantity and share. With ``draws``, quick and rough."""
        posterior: Posterior = self.analysis.exact
        if self.method != "exact" and (draws or not self.has_reference):
            posterior = Points({name: x[None, :, :draws] for name, x in self.draws.items()})
        elif draws:
            posterior = self.analysis.exact.sketch
        targets, shares = (
            (target_of(x, model or self.model) for x in quantities),
            list(map(float, shares)),
        )
        try:
            return np.array([[posterior.quantile(t, p).value[0] for p in shares] for t in targets])
        except NoAnswer as reason:
            raise InputError(f"{reason}; fit with method='both'") from None

    @cached_property
    def has_reference(self) -> bool:
        """Whether the exact route can vouch for this posterior."""
        try:
            self.analysis.exact.quantile(target_of(self.model.free[0], self.model), 0.5)
        except NoAnswer:
            return False
        return True

    def probabilities(self, name: str) -> list[Result]:
        """A row for each value of a discrete parameter."""
        return self.analysis.probabilities(name, target_of(name, self.model))

    def subjects(self, request: Request, grid: bool = False) -> list[Subject]:
        """Parameters are the same under all conditions, so come once unless a grid is wanted."""
        of = default_quantities(self.model) if request.of is None else request.of
        specs = _distinct(of, "quantities")
        general = [x for x in specs if not (grid or is_of_a_unit(x, self.model))]
        models = placed(self.model, request.given)
        if None in models:
            general = specs
        return [Subject(label_of(x), None, target_of(x, self.model)) for x in general] + [
            Subject(label_of(x), given, target_of(x, model))
            for given, model in models.items()
            for x in specs
            if x not in general
        ]

    def loss_questions(self, subjects: list[Subject], losses: Several[LossSpec]) -> list[Question]:
        return [
            question
            for subject in subjects
            for loss in _distinct(losses, "losses")
            for question in subject.put(asking.loss_questions(subject.label, subject.target, loss))
        ]

    def questions(self, request: Request, grid: bool = False) -> list[Question]:
        asked = []
        level = asking.checked_level(request.level)
        for subject in self.subjects(request):
            label, _, target = subject
            asked += self.loss_questions([subject], request.losses or "squared")
            asked += subject.put(asking.interval_questions(label, target, level))
            asked += subject.put(asking.hpd_questions(label, target, level, request.interval))
            asked += subject.put(asking.never_questions(label, target.never))
            asked += [asking.mode_question(label, target)] if target.discrete else []
        for spec in _distinct(request.predict, "predictions"):
            is_new = grid or Prediction.parse(spec).of_new_units
            for given, model in placed(self.model, request.given if is_new else None).items():
                where = (
                    Problem(model, self.rows),
                    level,
                    as_list(request.at),
                    self.analysis.stream,
                )
                asked += [
                    replace(q, given=given) for q in asking.prediction_questions(spec, *where)
                ]
        return asked + self.conclusion_questions(request, grid)

    def conclusion_questions(self, request: Request, grid: bool = False) -> list[Question]:
        """Those of the requirements and the decisions."""
        asked = []
        for requirement in map(Requirement.parse, as_list(request.require)):
            for subject in self.subjects(Request(requirement.quantity, given=request.given), grid):
                asked += subject.put([requirement.question(subject.target)])
        for spec in _distinct(request.decide, "decisions"):
            for given, model in placed(self.model, request.given).items():
                found = Policy.parse(spec).questions(label_of(spec), model)
                asked += [replace(question, given=given) for question in found]
        return asked

    @quietly
    def ask(self, asked: Iterable[Question]) -> tuple[Result, ...]:
        return tuple(judge([self.analysis.answer(question) for question in asked]))

    @quietly
    def answer(self, request: Request) -> tuple[Result, ...]:
        rows = [self.analysis.answer(question) for question in self.questions(request)]
        for label, _, target in self.subjects(request):
            rows += self.analysis.probabilities(label, target) if target.discrete else []
        if request.of is None or "m" in as_list(request.of):
            rows += self.analysis.bayes_factor()
        return tuple(judge(rows))


def _distinct(specs: Several[Spec], kind: str) -> list[Spec]:
    found: list[Spec] = as_list(specs)
    if len({label_of(spec) for spec in found}) < len(found):
        raise InputError(f"two {kind} have the same name; define them with def, and name each")
    return found
