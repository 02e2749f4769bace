"""Tries a user's closed form on generated data, and looks for a small case on which it fails."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import finite, judge
from raylife.inference.core.errors import ImproperPosteriorError, InputError, RowError, unknown
from raylife.inference.core.question import Question, Result
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions import asking as questions
from raylife.inference.studies.replicates import true_point
from raylife.models.data.life_data import LifeData
from raylife.models.life.quantities import label_of, target_of
from raylife.models.lifetimes.designs import Design, replicate_data
from raylife.models.structure import Structure

_POINTWISE = ("density", "probability", "exceedance")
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
        return exact is not None and not abs(self.claimed - exact) <= tolerance * abs(exact)


@dataclass(frozen=True)
class ClaimedFormula:
    """That ``formula`` gives one statistic of a quantity or a prediction."""

    formula: Callable[..., float]
    model: Structure
    statistic: str
    of: object
    loss: object
    predict: object
    level: float
    truth: dict[str, float] | None

    def _question(self, analysis: Analysis, statistic: str, at: float | None) -> Question:
        if self.predict is not None:
            points = [] if at is None else [at]
            asked = questions.prediction_questions(
                self.predict, analysis.problem, self.level, points, allow_none=True
            )
        else:
            label, target = label_of(self.of), target_of(self.of, analysis.model)
            asked = questions.loss_questions(label, target, self.loss)
            asked += questions.interval_questions(label, target, self.level)
        by_name = {question.statistic: question for question in asked}
        if statistic not in by_name:
            raise unknown(
                "statistic", statistic, [*by_name, *_POINTWISE * (self.predict is not None)]
            )
        return by_name[statistic]

    def _data(self, design: Design, rng: np.random.Generator) -> LifeData:
        model = self.model
        if self.truth is not None:
            point = true_point(model, self.truth, 1)
        else:  # a flat or very wide prior would give absurd data
            vague = {
                n: "lognormal(mu=0, sigma=0.7)"
                for n in model.free
                if not _is_moderate(model, n, rng)
            }
            point = model.with_priors(vague).draw_prior(design.units, rng, 1)
        data = replicate_data(design.simulate(model, point, 1, rng), 0)
        # Four digits keep a counterexample easy to type in.
        lower, upper, entry, cutoff = (
            [float(f"{x:.4g}") for x in ages]
            for ages in (data.lower, data.upper, data.entry, data.rows.cutoff)
        )
        ends = None if data.cutoff is None else cutoff
        return LifeData(lower, upper, count=data.count, entry=entry, cutoff=ends)

    def case(self, design: Design, rng: np.random.Generator) -> Case | None:
        """None if the data overflow, or have no posterior."""
        try:
            data = self._data(design, rng)
            analysis = Analysis(self.model, data, "exact", Sampling(0))
        except (ImproperPosteriorError, RowError):
            return None
        analysis.exact.uses_closed_forms = False  # the user's may share a slip with ours
        at = None
        if self.statistic in _POINTWISE and self.predict is not None:
            place = str(rng.choice(["lower", "median", "upper"]))
            at = float(f"{analysis.answer(self._question(analysis, place, None)).exact:.3g}")
        row = analysis.answer(self._question(analysis, self.statistic, at))
        try:
            claimed = finite(self.formula(data) if at is None else self.formula(data, at))
        except (ArithmeticError, ValueError) as error:
            return Case(design, data, at, np.nan, row, f"{type(error).__name__}: {error}")
        return Case(design, data, at, np.nan if claimed is None else claimed, row)

    def confirmed(self, case: Case, seed: int) -> Case:
        """The case with MCMC's word on its exact value."""
        analysis = Analysis(self.model, case.data, "both", Sampling(seed, 4000))
        row = analysis.answer(self._question(analysis, self.statistic, case.at))
        return replace(
            case, row=judge([replace(row, exact=case.row.exact, route=case.row.route)])[0]
        )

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


def _is_moderate(model: Structure, name: str, rng: np.random.Generator) -> bool:
    prior = model.priors.get(name)
    if prior is None or not prior.proper:
        return False
    if prior.is_listed:
        return True
    low, high = np.quantile(np.abs(prior.draw(rng, 200)), [0.05, 0.95])
    return bool(high < 1e6 * low)
