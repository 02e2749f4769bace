"""A fit, and what it needs from the kind of its model."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np

from raylife.files import Json, PathLike, require_writable, write_text
from raylife.fits.answering import Answering
from raylife.fits.conclusions import figure_records, requirement_records
from raylife.fits.origin import Origin, versions
from raylife.fits.table import Table
from raylife.fits.units import UnitTable
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.brief import brief, completed
from raylife.inference.check.claims import Claims
from raylife.inference.check.sensitivity import Medians, under_other_priors
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.check.warning import Adequacy, Caution
from raylife.inference.core.arrays import Point
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result, Unit
from raylife.inference.core.specs import Documented, Several, as_list
from raylife.inference.estimators.approximations import (
    Approximation,
    Approximator,
    FittedMaximum,
    breaches,
)
from raylife.inference.estimators.goodness import Goodness
from raylife.inference.mcmc.settings import Diagnostics
from raylife.inference.model import Data, Model
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import (
    Prediction,
    PredictionSpec,
    Quantity,
    QuantitySpec,
    meaning,
)
from raylife.inference.specification import Specification
from raylife.reading.units import stated_unit
from raylife.reporting.blocks import Block
from raylife.reporting.glossary import Glossary
from raylife.reporting.page import Front
from raylife.reporting.shown import Shown
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:  # an exact fit need not wait for these
    import pandas as pd
    import xarray as xr


class Account(NamedTuple):
    """What a reader is told of the data: how they were read, their size, and their unit."""

    source: str
    tally: dict[str, int]
    unit: str = "time"


class Review(NamedTuple):
    """Whether the model fits, what a reader must know, and labelled remarks that are no warning."""

    adequacy: Adequacy
    warnings: tuple[Caution, ...]
    remarks: Sequence[tuple[str, str]] = ()


class Assumption(NamedTuple):
    """What a model that the user did not choose takes for granted.

    ``other`` is a fit without that assumption, if it would change what a reader concludes. It is
    called ``name``, and ``leads`` open the answer with the assumption and the answer without it.
    """

    sentence: str
    other: "Fit | None"
    name: str
    leads: tuple[str, str]


class Kind(Protocol):
    """What a fit needs from the kind of its model. `GeneralKind` has defaults."""

    def usual(self, spec: Specification) -> Sequence[Quantity]:
        """The quantities that a table shows unasked, after the parameters."""

    def telling(self, spec: Specification) -> Sequence[QuantitySpec]:
        """The few that are shown under other priors."""

    def further(self, fit: "Fit", rows: Sequence[Result]) -> Sequence[Question]:
        """What ``results`` holds after these rows, whatever was asked for."""

    def account(self, data: Data) -> Account: ...

    def size(self, data: Data) -> dict[str, int]:
        """The one or two counts that sum up a group in a line."""

    def review(self, fit: "Fit") -> Review: ...

    def events(self, model: Model) -> float:
        """How many observations bound a figure from both sides, as failures do."""

    def prior_cautions(self, fit: "Fit", request: Request) -> tuple[Caution, ...]:
        """Those on any prior that the data contradict, or that decides a figure of the request."""

    def assumption(self, fit: "Fit") -> Assumption | None: ...

    def sentences(self, fit: "Fit") -> Sequence[tuple[str, str]]:
        """Labelled sentences on what the table says, beyond requirements and decisions."""

    def period(self, data: Data, predict: Several[PredictionSpec]) -> Prediction:
        """The prediction for whose period each unit's chance is wanted."""

    def per_unit(self, fit: "Fit", period: Prediction) -> UnitTable:
        """Each running unit's chance of failing in the period of a prediction."""

    def record(self, fit: "Fit") -> Json:
        """What it adds to the JSON."""

    def blocks(self, fit: "Fit", details: bool) -> list[Block]:
        """What the terminal and a notebook show."""

    def front(self, fit: "Fit") -> Front:
        """The first page of the report."""

    def page(self, fit: "Fit") -> str:
        """The HTML report."""

    def sheets(self, fit: "Fit") -> list[Sheet]:
        """The workbook."""

    def rows_as_read(self, data: Data) -> Sheet: ...

    def curves(self, fit: "Fit") -> Iterable[Sheet]:
        """Figures against age, to chart."""

    def data_groups(self, model: Model) -> "dict[str, xr.Dataset]":
        """ArviZ's ``constant_data``, which must hold all the data, and any ``observed_data``."""

    def pointwise(
        self, model: Model, point: Point, rng: np.random.Generator | None
    ) -> "xr.Dataset":
        """At each draw, the log-likelihood of each observation, or with a generator new ones."""

    def stored(self, data: Data) -> Json:
        """What a saved fit must keep of the data, beside ``constant_data``."""


class Fit(Answering, Documented, Shown):
    """A fitted model, from :func:`fit` or :func:`load`.

    Methods that return a Dataset give ``exact``, ``mcmc``, ``mcse``, ``route``, ``verdict`` and
    ``note``. A list of specs becomes a dimension, and a single spec a scalar coordinate.
    """

    documented: ClassVar = (
        *("model", "data", "method", "seed", "results", "verdict", "diagnostics", "adequacy"),
        *("figures", "requirements"),
        *("warnings", "approximations", "goodness", "idata", "add_groups", "table", "estimates"),
        *("intervals", "predict", "curve", "require", "decide", "report", "save", "to_latex"),
        *("to_xlsx", "replicated", "per_unit"),
    )

    def __init__(
        self,
        kind: Kind,
        analysis: Analysis,
        request: Request,
        defaults: Sequence[str],
        origin: Origin,
    ) -> None:
        self.kind, self.analysis, self.origin = kind, analysis, origin
        usual = tuple(kind.usual(analysis.spec))
        self.request = replace(request, usual=usual, maximum=FittedMaximum(analysis))
        self.defaults = tuple(defaults)  # the parameters that were given no prior
        self.claimant = Claims(analysis, self.defaults, request.level)

    @property
    def data(self) -> Data:
        """The data, as they were read."""
        return self.analysis.model.data

    @property
    def seed(self) -> int:
        """The seed that was given, or else the one that was chosen."""
        return self.analysis.sampling.seed

    @cached_property
    def results(self) -> Table:
        """The table that was asked for in :func:`fit`."""
        return Table(completed(self.analysis, self.request, self.brief.rows))

    @property
    def verdict(self) -> str:
        """The check of the arithmetic, on all that was asked for or is printed."""
        return verdict_on((*self.brief, *self.claims, *self.other_checks))

    @property
    def figures(self) -> list[Json]:
        """Each life figure's ``median``, its one-sided ``bound``, and that bound's ``basis``."""
        unit = self.kind.account(self.data).unit
        return figure_records((*self.brief, *self.claims), self.request.level, unit)

    @property
    def requirements(self) -> list[Json]:
        """Each requirement's ``probability`` and ``confidence``, and whether it is ``shown``."""
        return requirement_records((*self.brief, *self.claims), self.request.level)

    @cached_property
    @quietly
    def diagnostics(self) -> Diagnostics:
        """The sampler, its draws, and the worst R-hat and ESS. Empty for an exact fit."""
        return {} if self.method == "exact" else self.analysis.chains.health()

    @property
    def adequacy(self) -> Adequacy:
        """Whether the model fits the data: ``adequate``, ``p_value`` and ``message``."""
        return self.review.adequacy

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """What a reader must know, whatever the verdict: each has a ``kind`` and a ``message``."""
        return self.review.warnings

    @cached_property
    @quietly
    def approximations(self) -> tuple[Approximation, ...]:
        """The estimates by each method in ``also``, beside the exact Bayes estimates."""
        if not self.request.also:
            return ()
        subjects = self.request.subjects(self.model)
        return self._approximator.approximations(subjects, self.results.rows)

    @cached_property
    @quietly
    def goodness(self) -> Goodness | None:
        """With ``also="mle"``: the ``mle``, ``log_likelihood``, ``aic``, ``bic`` and ``ks``."""
        return self._approximator.goodness()

    def per_unit(
        self, predict: PredictionSpec | None = None, path: PathLike | None = None
    ) -> "pd.DataFrame":
        """Each running unit's chance of failing in a period, likeliest first.

        Parameters
        ----------
        predict : str or Prediction, optional
            The period, as ``"failures(within=100)"`` or a forecast. By default, the fit's own.
        path : str or path, optional
            A CSV file to write as well, or a workbook if its name ends in ``.xlsx``.

        Returns
        -------
        pandas.DataFrame
            ``id``, ``age`` and ``probability``, then ``count``, any conditions, and the check.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("rayleigh", rl.read([10, 20, "15+", "30+"], quiet=True), method="exact")
        >>> fit.per_unit("failures(within=5)")["age"].tolist()
        [30.0, 15.0]
        """
        table = (None if predict else self.units) or self._units(predict or self.request.predict)
        if path is not None:
            table.to_csv(path)
        return table.to_pandas()

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws and the data, as a DataTree for ArviZ. See :meth:`add_groups`."""
        import xarray as xr

        from raylife.fits import datatree

        groups = self.kind.data_groups(self.analysis.model)
        if self.method != "exact":
            groups |= datatree.posterior_groups(self.model, self.analysis.chains)
        return xr.DataTree.from_dict(groups)

    def add_groups(self, *groups: str) -> "xr.DataTree":
        """Add groups to ``idata``. They can be large, so they are made only on request.

        Parameters
        ----------
        *groups : str
            Any of ``log_likelihood``, ``log_prior``, ``prior``, ``prior_predictive`` and
            ``posterior_predictive``. The predictive groups hold lifetimes with no censoring; to
            set replicates against censored data, see :meth:`replicated`.

        Returns
        -------
        xarray.DataTree
            ``idata``, which keeps them.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
        >>> "log_likelihood" in fit.add_groups("log_likelihood")
        True
        """
        from raylife.fits import datatree

        for group in groups:
            self.idata[group] = datatree.group_of(group, self.analysis, self.kind.pointwise)
        return self.idata

    def replicated(self) -> "xr.DataTree":
        """The data beside replicates that are censored as they were, for ArviZ's checks.

        Each value is an age as it would be recorded: that of a failure, the middle of an interval,
        or the age of a unit still running. Ties are broken at random in the ninth digit.

        Returns
        -------
        xarray.DataTree
            A new tree, with ``observed_data``, ``posterior_predictive``, ``log_likelihood`` and
            ``posterior``, on about 4,000 of the draws. ``idata`` is left as it is.

        Examples
        --------
        >>> import arviz as az
        >>> import raylife as rl
        >>> data = rl.LifeData.type_i([10, 20, 30], n=8, stop=40)
        >>> tree = rl.fit("rayleigh", data, draws=1000, seed=1).replicated()
        >>> round(tree["posterior_predictive"]["life"].max().item())
        40
        >>> pit = az.loo_pit(tree)
        """
        from raylife.fits import datatree

        return datatree.replicated(self.analysis, self.kind, self.kind.pointwise)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which :func:`load` and ArviZ both open.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("weibull", "example:ball-bearings", method="exact")
        >>> fit.save("bearings.nc")
        """
        from raylife.fits import storage

        record = storage.spec_record(self.model) | self.kind.stored(self.data)
        record |= {
            "default_priors": self.defaults,
            "method": self.method,
            "sampling": asdict(self.analysis.sampling),
            "request": self.request.specs(),
            "approximations": [*map(asdict, self.approximations)],
            "claims": [*map(storage.claim_record, self.claims)],
            "goodness": self.goodness and asdict(self.goodness),
            "origin": {"versions": versions()} | self.origin,
        }
        storage.write(path, storage.Stored(self.idata, record, self.results.rows))

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
        >>> fit.report("bearings.html")
        """
        require_writable(path)
        write_text(self.page(), path)

    # What follows is for the terminal, the report and the plots. Each is worked out once.

    @cached_property
    def brief(self) -> Table:
        """``results`` without the cost of its spare rows."""
        rows = brief(self.analysis, self.request)
        return Table((*rows, *self.analysis.ask_all(self.kind.further(self, rows), len(rows))))

    def blocks(self, details: bool = False) -> list[Block]:
        return self.kind.blocks(self, details)

    @quietly
    @step("making the workbook")
    def sheets(self) -> list[Sheet]:
        return self.kind.sheets(self)

    @quietly
    def front(self) -> Front:
        return self.kind.front(self)

    @quietly
    @step("making the report")
    def page(self) -> str:
        return self.kind.page(self)

    @cached_property
    def glossary(self) -> Glossary:
        return Glossary(*stated_unit(self.kind.account(self.data).unit), self.model.usual_name)

    @cached_property
    def claims(self) -> tuple[Result, ...]:
        """A one-sided bound on each figure, and the confidence in each requirement."""
        return self._claimed(self.request)

    @cached_property
    def unasked(self) -> tuple[Result, ...]:
        """The usual figures and parameters that ``results`` lacks, with bounds, for a report."""
        figures = [x for x in as_list(self._unasked.of) if isinstance(x, Quantity)]
        bounds = self._claimed(replace(self._unasked, of=figures))
        asked = self._unasked
        rows = self.analysis.related(repr(asked.specs()), lambda: brief(self.analysis, asked))
        return (*rows, *bounds)

    @cached_property
    @quietly
    def report_warnings(self) -> tuple[Caution, ...]:
        """``warnings``, with any on a default prior that decides one of those figures."""
        if not self._unasked.of or any(x.kind == "prior" for x in self.warnings):
            return self.warnings
        return (*self.warnings, *self.kind.prior_cautions(self, self._unasked))

    def asked_only(self) -> "Fit | None":
        """The same with nothing ``unasked``, for a first answer; None if that saves nothing."""
        if not self._unasked.of:
            return None
        (bare := copy(self))._unasked = replace(self._unasked, of=[])
        return bare

    @cached_property
    def _unasked(self) -> Request:
        asked = [row.about for row in self.brief]
        lacking = [x for x in self.request.usual if x not in asked and x.unit is Unit.AGE]
        named = {row.quantity for row in self.brief}
        named |= {name for vector in self.model.vectors.values() for name in vector.names}
        of: list[QuantitySpec] = [
            *lacking,
            *(name for name in self.model.reported if name not in named),
        ]
        return self._request(
            Request(of=of, level=self.request.level, interval=self.request.interval)
        )

    @cached_property
    def units(self) -> UnitTable | None:
        return self._units(self.request.predict) if self.origin.get("lists_units") else None

    @quietly
    def _units(self, predict: Several[PredictionSpec]) -> UnitTable:
        return self.kind.per_unit(self, meaning(self.model, self.kind.period(self.data, predict)))

    @property
    def other_checks(self) -> list[Result]:
        """The rows outside the table that count in the verdict."""
        return [*self.breaches, *(self.units.checks if self.units else ())]

    @property
    def breaches(self) -> list[Result]:
        """A row that disagrees for each approximation that breaks its definition."""
        return breaches(self.approximations, self.goodness)

    @cached_property
    @quietly
    @step("testing the model")
    def review(self) -> Review:
        return self.kind.review(self)

    @cached_property
    @quietly
    def assumption(self) -> Assumption | None:
        return self.kind.assumption(self) if self.origin.get("default_model") else None

    @cached_property
    def other_priors(self) -> Medians:
        return under_other_priors(
            self.analysis.model, self._request(Request(of=self.kind.telling(self.model)))
        )

    @cached_property
    def power_scaling(self) -> "pd.DataFrame":
        from raylife.fits.scaling import power_scaled

        return power_scaled(self.analysis)

    @property
    def traced(self) -> list[str]:
        """The scalar variables of ``idata`` that are worth a plot."""
        return [name for name in self.model.free if name in self.idata["posterior"]]

    @cached_property
    def _approximator(self) -> Approximator:
        return Approximator(self.analysis, self.request)

    def _claimed(self, request: Request) -> tuple[Result, ...]:
        # Judged among the other rows, they add next to nothing to the rate of false alarms.
        compared = sum(row.z is not None for row in self.brief)
        return self.claimant.rows(request.claims(self.model), compared)
