"""The main job: fit a model to life data, and ask it questions."""

import secrets
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from raylife.api.table import Table
from raylife.files import PathLike
from raylife.inference.check.adequacy import Adequacy, AdequacyWarning, assess
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import Row, judge
from raylife.inference.mcmc.sampler import Sampling
from raylife.inference.questions import asking as questions
from raylife.inference.questions.asking import Question, as_list
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.predictions import Prediction
from raylife.inference.questions.quantities import default_quantities, label_of, target_of
from raylife.models.data.life_data import LifeData
from raylife.models.errors import InputError, unknown
from raylife.models.math import quietly
from raylife.models.specs import Named
from raylife.models.structures.structure import Model, PriorSpecs
from raylife.reading import as_data
from raylife.reporting import summary
from raylife.reporting.blocks import Block, Shown

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Request:
    """What a table should hold. With no ``of``: every parameter, then the usual life figures."""

    of: Any = None
    losses: Any = None
    predict: Any = None
    level: float = 0.95
    at: Any = None

    def check(self, model: Model) -> None:
        """Refuse what is wrong whatever the data."""
        questions.checked_level(self.level)
        for specs, parse in (
            (self.of, lambda spec: target_of(spec, model)),
            (self.losses, Loss.parse),
            (self.predict, Prediction.parse),
        ):
            for spec in as_list(specs):
                parse(spec)

    def specs(self) -> dict[str, Any]:
        """The request as plain values, less any Python functions."""

        def written(given: Any) -> list[str]:
            return [str(x) for x in as_list(given) if isinstance(x, str | Named)]

        lists = {name: written(getattr(self, name)) for name in ("losses", "predict")}
        of = None if self.of is None else written(self.of)
        return {"of": of, **lists, "level": self.level, "at": as_list(self.at)}


def new_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


@quietly
def fit(
    model: Model | str,
    data: Any,
    prior: PriorSpecs = None,
    *,
    of: Any = None,
    losses: Any = "squared",
    predict: Any = None,
    level: float = 0.95,
    at: Any = None,
    method: str = "both",
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    sampler: str = "metropolis",
) -> "Fit":
    """Fit a model by MCMC and exactly, so that each route checks the other.

    Parameters
    ----------
    model, prior
        Objects or specs. A free parameter with no prior gets its default.
    data
        ``LifeData``, or anything that :func:`read` takes.
    of, losses, predict, level, at
        What ``Fit.results``, the report and the saved file hold; see :meth:`Fit.table`.
    method
        ``"both"``, ``"exact"`` or ``"mcmc"``.
    seed, draws, chains
        ``draws`` is for each chain. With no seed, one is chosen and kept in ``Fit.seed``.
    sampler
        ``"metropolis"``, which is fast and crosses between modes, or ``"nuts"`` by ``pm.sample``.

    Warns with ``AdequacyWarning`` if the model does not fit the data.
    """
    given = Model.parse(model).with_priors(prior)
    analysis = Analysis(
        given, as_data(data), method, Sampling(new_seed(seed), draws, chains, sampler)
    )
    defaults = tuple(name for name in given.free if name not in given.priors)
    result = Fit(analysis, Request(of, losses, predict, level, at), defaults)
    result._questions(result._request)  # a bad spec should not wait for the sampler
    if method != "exact":
        _ = analysis.chains
    if result.adequacy.adequate is False:
        warnings.warn(result.adequacy.message, AdequacyWarning, stacklevel=3)
    return result


class Fit(Shown):
    """A fitted model, from :func:`fit` or :func:`load`.

    Methods that return a Dataset give ``exact``, ``mcmc``, ``mcse``, ``route``, ``verdict`` and
    ``note``. A list of specs becomes a dimension, and a single spec a scalar coordinate.
    """

    def __init__(self, analysis: Analysis, request: Request, defaults: tuple[str, ...]) -> None:
        self._analysis, self._request, self._defaults = analysis, request, defaults
        self._origin: dict[str, Any] = {}  # the command and the versions, where they are known

    @property
    def model(self) -> Model:
        """The model, with a prior on every free parameter."""
        return self._analysis.model

    @property
    def data(self) -> LifeData:
        return self._analysis.data

    @property
    def method(self) -> str:
        return self._analysis.method

    @property
    def seed(self) -> int:
        return self._analysis.sampling.seed

    @cached_property
    def results(self) -> Table:
        """The table that was asked for in :func:`fit`."""
        return self._table(self._request)

    @property
    def verdict(self) -> str:
        """The verdict on ``results``."""
        return self.results.verdict

    @cached_property
    @quietly
    def adequacy(self) -> Adequacy:
        """Whether the model fits the data: ``adequate``, ``p_value`` and ``message``."""
        return assess(self.model, self._analysis.rows, self._analysis.exact.typical())

    @cached_property
    @quietly
    def diagnostics(self) -> dict[str, Any]:
        """The sampler, its draws, and the worst R-hat and ESS. Empty for an exact fit."""
        if self.method == "exact":
            return {}
        chains = self._analysis.chains
        found, (_, count, draws) = chains.diagnostics, chains.draws.shape
        numbers = {name: getattr(found, name)[0] for name in ("rhat", "ess_bulk", "ess_tail")}
        return {
            "sampler": chains.method,
            "chains": count,
            "draws": draws,
            **{name: float(x) if np.isfinite(x) else None for name, x in numbers.items()},
            "divergences": found.divergences,
        }

    def table(
        self,
        of: Any = None,
        losses: Any = "squared",
        predict: Any = None,
        level: float = 0.95,
        at: Any = None,
    ) -> Table:
        """Estimates, risks and intervals of the quantities ``of``, and any predictions.

        A quantity is a parameter's name, a spec, or a function that takes parameters by name.
        A loss is a spec or a function of ``(d, x)``. Predictions are also evaluated ``at``.
        """
        return self._table(Request(of, losses, predict, level, at))

    def estimates(self, losses: Any = "squared", of: Any = None) -> "xr.Dataset":
        """The Bayes ``estimate`` and the posterior ``risk``, by quantity, loss and statistic."""
        asked = [
            question
            for label, target in self._targets(of)
            for loss in _distinct(losses, "losses")
            for question in questions.loss_questions(label, target, loss)
        ]
        return self._dataset(asked, quantity=of, loss=losses, statistic=None)

    def intervals(
        self, of: Any = None, level: float = 0.95, kind: str = "equal-tailed"
    ) -> "xr.Dataset":
        """``lower``, ``median`` and ``upper``. ``kind`` is ``"equal-tailed"`` or ``"hdi"``."""
        ask = questions.interval_kind(kind)
        asked = [q for label, target in self._targets(of) for q in ask(label, target, level)]
        return self._dataset(asked, quantity=of, statistic=None)

    def predict(self, spec: Any = "next", level: float = 0.95, at: Any = None) -> "xr.Dataset":
        """The mean, variance, median, interval and one-sided bounds of a prediction.

        With ``at``, its density (or probability) and exceedance at those values instead.
        """
        asked = self._questions(Request((), None, spec, level, at))
        if at is None:
            return self._dataset(asked, quantity=spec, statistic=None)
        return self._dataset(
            [q for q in asked if q.at is not None], quantity=spec, statistic=None, at=at
        )

    def curve(
        self, kind: str, times: Iterable[float], level: float = 0.95, segment: int | None = None
    ) -> "xr.Dataset":
        """``"reliability"`` or ``"hazard"`` over a grid of times: the mean, median and band."""
        if kind not in (kinds := ("reliability", "hazard")):
            raise unknown("curve", kind, kinds)
        asked, grid = [], list(map(float, as_list(times)))
        for t in filter(None, grid):
            target = target_of(
                f"{kind}(t={t!r}{f', segment={segment}' if segment else ''})", self.model
            )
            mean = replace(questions.loss_questions(kind, target, "squared")[0], statistic="mean")
            asked += [
                replace(q, at=t) for q in (mean, *questions.interval_questions(kind, target, level))
            ]
        curve = self._dataset(asked, at=None, statistic=None).rename(at="time")
        if 0 not in grid:
            return curve
        value, verdict = (1.0, "unchecked") if kind == "reliability" else (np.nan, "undefined")
        at_zero = {
            "exact": np.nan if self.method == "mcmc" else value,
            "mcmc": np.nan if self.method == "exact" else value,
            "mcse": np.nan if self.method == "exact" else 0 * value,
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

        return datatree.build(self._analysis)

    def add_groups(self, *groups: str) -> "xr.DataTree":
        """Add any of ``log_likelihood``, ``log_prior``, ``prior``, ``prior_predictive`` and
        ``posterior_predictive`` to ``idata``, and return it."""
        from raylife.api import datatree

        return datatree.extend(self.idata, self._analysis, groups)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which :func:`load` and ArviZ both open."""
        from raylife.api import storage

        storage.save(self, path)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        from raylife.reporting import report

        report.write(self, path)

    def _blocks(self) -> list[Block]:
        return summary.fit_blocks(self)

    def _targets(self, of: Any) -> list[tuple[str, Any]]:
        specs = default_quantities(self.model) if of is None else _distinct(of, "quantities")
        return [(label_of(spec), target_of(spec, self.model)) for spec in specs]

    def _questions(self, request: Request) -> list[Question]:
        asked = []
        level = questions.checked_level(request.level)
        for label, target in self._targets(request.of):
            for loss in _distinct(request.losses or "squared", "losses"):
                asked += questions.loss_questions(label, target, loss)
            asked += questions.interval_questions(label, target, level)
            asked += [questions.mode_question(label, target)] if target.discrete else []
        for spec in _distinct(request.predict, "predictions"):
            where = (self.model, self._analysis.rows, level, as_list(request.at), self.seed)
            asked += questions.prediction_questions(spec, *where)
        return asked

    @quietly
    def _table(self, request: Request) -> Table:
        rows: list[Row] = [self._analysis.answer(question) for question in self._questions(request)]
        for label, target in self._targets(request.of):
            rows += self._analysis.probabilities(label, target) if target.discrete else []
        if request.of is None or "m" in as_list(request.of):
            rows += self._analysis.bayes_factor()
        return Table(tuple(judge(rows)))

    @quietly
    def _dataset(self, asked: list[Question], **specs: Any) -> "xr.Dataset":
        if not asked:
            raise InputError("nothing was asked; give at least one quantity, loss or time")
        table = Table(tuple(judge([self._analysis.answer(question) for question in asked])))
        single = [
            dim for dim, spec in specs.items() if spec is not None and not questions.is_list(spec)
        ]
        return table._to_xarray(list(specs)).squeeze(single)


def _distinct(specs: Any, kind: str) -> list[Any]:
    found = as_list(specs)
    if len({label_of(spec) for spec in found}) < len(found):
        raise InputError(f"two {kind} have the same name; define them with def, and name each")
    return found
