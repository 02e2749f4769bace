"""Tries a user's closed form on generated data, and looks for a small case on which it fails."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import judge
from raylife.inference.core.errors import ImproperPosteriorError, InputError, RowError, unknown
from raylife.inference.core.question import Question, labelled
from raylife.inference.core.results import AT_A_VALUE, INTERVAL, Result, finite
from raylife.inference.core.specs import label_of
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.inference.questions import asking
from raylife.inference.questions.subjects import Prediction, subject_of
from raylife.inference.reference.routes import IntegratingReference
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.replicates import true_point
from raylife.models.data.life_data import LifeData
from raylife.models.families.specification import LifetimeSpec

_TRIES = 8  # data sets of each smaller design


@dataclass(frozen=True)
class Case:
    """One data set, what the formula gave on it, and the row that it was held against."""

    design: Design
    data: LifeData
    at: float | None
    claimed: float
    row: Result
    error: str | None = None

    def misses(self, tolerance: float) -> bool:
        exact = self.row.exact
        if exact is None:
            return False
        # The error of cubature is itself estimated from few scrambles, so it gets wide room.
        return not abs(self.claimed - exact) <= tolerance * abs(exact) + 10 * (self.row.error or 0)


@dataclass(frozen=True)
class ClaimedFormula:
    """That ``formula`` gives one statistic of a quantity or a prediction."""

    formula: Callable[..., float]
    model: Specification
    statistic: str
    of: object
    loss: object
    predict: object
    level: float
    truth: dict[str, float] | None

    def _question(self, analysis: Analysis, statistic: str, at: float | None) -> Question:
        if self.predict is not None:
            points = [] if at is None else [at]
            prediction = Prediction.parse(self.predict)
            found = prediction.questions(analysis.model, self.level, points, 0)
            asked = labelled(found, label_of(self.predict), None, prediction)
        else:
            subject = subject_of(self.of, analysis.spec)
            found = asking.loss_questions(subject.target, self.loss)
            asked = subject.put(found + asking.interval_questions(subject.target, self.level))
        by_name: dict[str, Question] = {question.statistic: question for question in asked}
        if statistic not in by_name:
            raise unknown(
                "statistic", statistic, [*by_name, *AT_A_VALUE * (self.predict is not None)]
            )
        return by_name[statistic]

    def _data(self, design: Design, rng: np.random.Generator) -> LifeData:
        model = self.model
        if self.truth is not None:
            point = true_point(model, self.truth, 1)
        elif not isinstance(model, LifetimeSpec):
            point = model.draw_prior(design.units, rng, 1)
        else:  # a flat or very wide prior would give absurd data
            vague = {
                n: "lognormal(mu=0, sigma=0.7)"
                for n in model.free
                if not _is_moderate(model, n, rng)
            }
            point = model.with_priors(vague).draw_prior(design.units, rng, 1)
        data = cast(LifeData, design.simulate(model, point, 1, rng)[0])
        if not isinstance(model, LifetimeSpec):
            return data
        # Four digits keep a counterexample easy to type in.
        lower, upper, entry, cutoff = (
            [float(f"{x:.4g}") for x in ages]
            for ages in (data.lower, data.upper, data.entry, data.rows.cutoff)
        )
        ends = None if data.cutoff is None else cutoff
        return LifeData(lower, upper, count=data.count, entry=entry, cutoff=ends, mode=data.mode)

    def case(self, design: Design, rng: np.random.Generator) -> Case | None:
        """None if the data overflow, or have no posterior."""
        try:
            data = self._data(design, rng)
            analysis = Analysis(bind(self.model, data), "exact", Sampling(0))
        except (ImproperPosteriorError, RowError):
            return None
        if isinstance(analysis.exact, IntegratingReference):
            analysis.exact.closed_forms = []  # the user's may share a slip with ours
        at = None
        if self.statistic in AT_A_VALUE and self.predict is not None:
            place = str(rng.choice(INTERVAL))
            at = float(f"{analysis.answer(self._question(analysis, place, None)).exact:.3g}")
        row = analysis.answer(self._question(analysis, self.statistic, at))
        try:
            claimed = finite(self.formula(data) if at is None else self.formula(data, at))
        except (ArithmeticError, ValueError) as error:
            return Case(design, data, at, np.nan, row, f"{type(error).__name__}: {error}")
        return Case(design, data, at, np.nan if claimed is None else claimed, row)

    def confirmed(self, case: Case, seed: int) -> Case:
        """The case with MCMC's word on its exact value."""
        first = Analysis(bind(self.model, case.data), "both", Sampling(seed, 4000))

        def rows(analysis: Analysis) -> list[Result]:
            row = analysis.answer(self._question(analysis, self.statistic, case.at))
            return [replace(row, exact=case.row.exact, route=case.row.route)]

        return replace(case, row=judge(rows(first), lambda: rows(first.longer))[0])

    def smallest(self, case: Case, tolerance: float, rng: np.random.Generator) -> Case:
        """Shrink the design for as long as the formula stays clearly wrong."""
        for _ in range(20):
            smaller = (
                found for design in case.design.smaller() for found in self._tries(design, rng)
            )
            clear = max(tolerance, min(0.01, abs(case.claimed / (case.row.exact or 1) - 1) / 2))
            found = next((c for c in smaller if c.misses(clear) and not c.error), None)
            if found is None:
                break
            case = found
        return case

    def _tries(self, design: Design, rng: np.random.Generator) -> Iterator[Case]:
        for _ in range(_TRIES):
            try:
                if case := self.case(design, rng):
                    yield case
            except (InputError, IndexError):  # the formula or the truth needs the larger design
                return


def _is_moderate(model: Specification, name: str, rng: np.random.Generator) -> bool:
    prior = model.priors.get(name)
    if prior is None or not prior.proper:
        return False
    if prior.is_listed:
        return True
    low, high = np.quantile(np.abs(prior.draw(rng, 200)), [0.05, 0.95])
    return bool(high < 1e6 * low)
