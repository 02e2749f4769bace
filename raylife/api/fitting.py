"""The main job: fit a model to life data, and ask it questions."""

import secrets
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from raylife.api.table import Table, to_dataset
from raylife.files import PathLike, require_writable, write_text
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Question, Subject
from raylife.inference.estimators import estimators
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions import asking as questions
from raylife.inference.questions.asking import as_list
from raylife.models.effects.regression import EffectSpecs, effect_pairs, with_effects
from raylife.models.structure import Conditions, PriorSpecs, Structure
from raylife.reading import as_data
from raylife.records.fit import FitRecord
from raylife.records.hints import (
    DataSource,
    EstimatorSpec,
    LossSpec,
    PolicySpec,
    PredictionSpec,
    QuantitySpec,
    Several,
)
from raylife.records.request import Request
from raylife.reporting import summary
from raylife.reporting.blocks import Block
from raylife.reporting.shown import Shown

if TYPE_CHECKING:
    import xarray as xr


def new_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


@quietly
def fit(
    model: Structure | str,
    data: DataSource,
    prior: PriorSpecs = None,
    *,
    effects: EffectSpecs = None,
    given: Several[Conditions] = None,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = "squared",
    predict: Several[PredictionSpec] = None,
    level: float = 0.95,
    at: Several[float] = None,
    require: Several[str] = None,
    decide: Several[PolicySpec] = None,
    also: Several[EstimatorSpec] = None,
    interval: str = "equal-tailed",
    method: str = "both",
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    sampler: str = "auto",
) -> "Fit":
    """Fit a model by MCMC and exactly, so that each route checks the other.

    Parameters
    ----------
    model, prior
        Objects or specs. A free parameter with no prior gets its default.
    data
        ``LifeData``, or anything that :func:`read` takes.
    effects
        By column, such as ``{"temp_C": "arrhenius(unit=celsius)", "lot": "pooled"}``.
    given
        Where life figures are wanted, such as ``{"temp_C": 10}``, or a list of such conditions.
        Each method of the fit takes its own, and otherwise these.
    of, losses, predict, level, at
        What ``Fit.results``, the report and the saved file hold; see :meth:`Fit.table`.
    require, decide
        Requirements and decisions to add to them; see :meth:`Fit.require` and :meth:`Fit.decide`.
    also
        Estimators for ``Fit.approximations``: ``"mle"``, ``"lindley"``, ``"tierney-kadane"``, or a
        function of the data.
    interval
        ``"hpd"`` adds the highest-density interval to the equal-tailed one.
    method
        ``"both"``, ``"exact"`` or ``"mcmc"``.
    seed, draws, chains
        ``draws`` is for each chain. With no seed, one is chosen and kept in ``Fit.seed``.
    sampler
        ``"metropolis"``, which is fast and crosses between modes, ``"nuts"``, or ``"auto"``, which
        is Metropolis wherever that is efficient.

    Issues each of ``Fit.warnings`` as a ``FitWarning``; that of misfit is an ``AdequacyWarning``.
    """
    family, sampling = Structure.parse(model), Sampling(new_seed(seed), draws, chains, sampler)
    pairs = effect_pairs(effects)
    life = as_data(data, [column for column, _ in pairs])
    chosen = with_effects(family, pairs, life).with_priors(prior)
    request = Request(of, losses, predict, level, at, given, require, decide, also, interval)
    result = Fit.of(chosen, life, method, sampling, request)
    result.questions(result.request)  # a bad spec should not wait for the sampler
    estimators.parsed(as_list(also))
    if method != "exact":
        _ = result.draws
    for caution in result.warnings:
        warnings.warn(caution.message, caution.category, stacklevel=3)
    return result


@quietly
def load(path: PathLike) -> "Fit":
    """Open a saved fit. It takes new losses, quantities and predictions from its stored draws.

    A family or a prior of your own must be defined first.
    """
    from raylife.api import storage

    return storage.load(path, Fit)


class Fit(FitRecord, Shown):
    """A fitted model, from :func:`fit` or :func:`load`.

    Methods that return a Dataset give ``exact``, ``mcmc``, ``mcse``, ``route``, ``verdict`` and
    ``note``. A list of specs becomes a dimension, and a single spec a scalar coordinate.
    """

    @cached_property
    def results(self) -> Table:
        """The table that was asked for in :func:`fit`."""
        return Table(self.answers)

    def table(
        self,
        of: Several[QuantitySpec] = None,
        losses: Several[LossSpec] = "squared",
        predict: Several[PredictionSpec] = None,
        level: float = 0.95,
        at: Several[float] = None,
        given: Several[Conditions] = None,
    ) -> Table:
        """Estimates, risks and intervals of the quantities ``of``, and any predictions.

        A quantity is a parameter's name, a spec, or a function that takes parameters by name.
        A loss is a spec or a function of ``(d, x)``. Predictions are also evaluated ``at``.
        """
        return Table(
            self.answer(Request(of, losses, predict, level, at, given or self.request.given))
        )

    def estimates(
        self,
        losses: Several[LossSpec] = "squared",
        of: Several[QuantitySpec] = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """The Bayes ``estimate`` and the posterior ``risk``, by quantity, loss and statistic."""
        asked = self.loss_questions(self._subjects(of, given), losses)
        return self._dataset(asked, given, quantity=of, loss=losses, statistic=None)

    def intervals(
        self,
        of: Several[QuantitySpec] = None,
        level: float = 0.95,
        kind: str = "equal-tailed",
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """``lower``, ``median`` and ``upper``. ``kind`` is ``"equal-tailed"`` or ``"hpd"``."""
        ask = questions.interval_kind(kind)
        asked = [q for x in self._subjects(of, given) for q in x.put(ask(x.label, x.target, level))]
        return self._dataset(asked, given, quantity=of, statistic=None)

    def predict(
        self,
        spec: Several[PredictionSpec] = "next",
        level: float = 0.95,
        at: Several[float] = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """The mean, variance, median, interval and one-sided bounds of a prediction.

        With ``at``, its density (or probability) and exceedance at those values instead. A
        ``forecast`` has the end of each period along ``at``.
        """
        asked = self.questions(
            Request((), None, spec, level, at, given or self.request.given), grid=True
        )
        if at is None:
            periods = {"at": None} if any(q.at is not None for q in asked) else {}
            return self._dataset(asked, given, quantity=spec, statistic=None, **periods)
        return self._dataset(
            [q for q in asked if q.at is not None], given, quantity=spec, statistic=None, at=at
        )

    def require(self, requirement: Several[str], given: Several[Conditions] = None) -> "xr.Dataset":
        """The probability that a requirement, such as ``"reliability(t=1000) >= 0.9"``, is met."""
        request = Request(given=given or self.request.given, require=requirement)
        return self._dataset(self.conclusion_questions(request, True), given, quantity=requirement)

    def decide(
        self, decision: Several[PolicySpec], given: Several[Conditions] = None
    ) -> "xr.Dataset":
        """For ``"replace(planned=1, failure=10)"``: the best age (``estimate``), its cost per unit
        of time (``risk``), and the ``saving`` as a share of the cost of running to failure.

        If it is best never to replace, the age is undefined and its note says so.
        """
        asked = self.conclusion_questions(
            Request(given=given or self.request.given, decide=decision)
        )
        return self._dataset(asked, given, quantity=decision, statistic=None)

    def curve(
        self,
        kind: str,
        times: Iterable[float],
        level: float = 0.95,
        segment: int | None = None,
        given: Several[Conditions] = None,
    ) -> "xr.Dataset":
        """``"reliability"`` or ``"hazard"`` over a grid of times: the mean, median and band."""
        if kind not in (kinds := ("reliability", "hazard")):
            raise unknown("curve", kind, kinds)
        asked, grid = [], list(map(float, as_list(times)))
        for t in filter(None, grid):
            spec = f"{kind}(t={t!r}{f', segment={segment}' if segment else ''})"
            for x in self._subjects(spec, given):
                mean = questions.loss_questions(kind, x.target, "squared")[0]
                band = questions.interval_questions(kind, x.target, level)
                asked += [replace(q, at=t) for q in x.put([replace(mean, statistic="mean"), *band])]
        curve = self._dataset(asked, given, at=None, statistic=None).rename(at="time")
        if 0 not in grid:
            return curve
        value, verdict = (1.0, "unchecked") if kind == "reliability" else (np.nan, "undefined")
        at_zero = {
            "exact": np.nan if self.method == "mcmc" else value,
            "mcmc": np.nan if self.method == "exact" else value,
            "mcse": np.nan if self.method == "exact" else 0 * value,
            "error": np.nan,
            "route": "",
            "verdict": verdict,
        }
        at_zero["note"] = "at age 0, reliability is 1 by definition and the hazard has no value"
        words = {name: curve[name].astype(object) for name in ("route", "verdict", "note")}
        return curve.assign(words).reindex(time=grid, fill_value=at_zero)

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws and the data, as a DataTree for ArviZ. See :meth:`add_groups`."""
        from raylife.api import datatree

        return datatree.build(self.analysis)

    def add_groups(self, *groups: str) -> "xr.DataTree":
        """Add any of ``log_likelihood``, ``log_prior``, ``prior``, ``prior_predictive`` and
        ``posterior_predictive`` to ``idata``, and return it."""
        from raylife.api import datatree

        return datatree.extend(self.idata, self.analysis, groups)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which :func:`load` and ArviZ both open."""
        from raylife.api import storage

        storage.save(self, path)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        from raylife.api.scaling import power_scaling
        from raylife.reporting import report

        require_writable(path)
        scaling = None if self.method == "exact" else power_scaling(self)
        write_text(report.page(self, scaling), path)

    def blocks(self, details: bool = False) -> list[Block]:
        return summary.fit_blocks(self, details)

    def _subjects(self, of: Several[QuantitySpec], given: Several[Conditions]) -> list[Subject]:
        return self.subjects(Request(of, given=given or self.request.given), grid=True)

    def _dataset(
        self, asked: list[Question], given: Several[Conditions], **specs: object
    ) -> "xr.Dataset":
        if not asked:
            raise InputError("nothing was asked; give at least one quantity, loss or time")
        if given := given or self.request.given:
            specs = {"given": "one" if isinstance(given, Mapping) else given} | specs
        single = [
            dim for dim, spec in specs.items() if spec is not None and not questions.is_list(spec)
        ]
        return to_dataset(self.ask(asked), list(specs)).squeeze(single)
