"""The main job: fit a model to data. Python and the command line both run it."""

import hashlib
import os
import secrets
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from raylife.api import updating
from raylife.files import Json, PathLike, require_harmless
from raylife.fits.fit import Fit
from raylife.fits.origin import Origin
from raylife.fits.table import Table
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.calculation import Calculation, require_calculable
from raylife.inference.check.claims import Claims
from raylife.inference.check.routes import checked_method
from raylife.inference.check.spare import with_spare_marked
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.results import Note, Result
from raylife.inference.core.specs import Several, as_list
from raylife.inference.estimators import estimators
from raylife.inference.estimators.approximations import Approximation
from raylife.inference.estimators.estimators import EstimatorSpec
from raylife.inference.estimators.goodness import Goodness
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Data, Model, bind, model_class
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import (
    Parameter,
    PolicySpec,
    Prediction,
    PredictionSpec,
    QuantitySpec,
    meaning,
)
from raylife.inference.specification import Conditions, Specification, each_of, effects_of
from raylife.kinds.general.kind import kind_of, model_for, restored
from raylife.kinds.general.known import KnownFit
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.effects.effect import Effect
from raylife.models.effects.regression import EffectSpecs, effect_pairs
from raylife.reading.schedules import read_mission
from raylife.reporting.findings import findings
from raylife.reporting.workbook import require_named

if TYPE_CHECKING:
    import pandas as pd

    from raylife.inference.mcmc.chains import Chains

type DataSource = Data | PathLike | IO[str] | IO[bytes] | pd.DataFrame | ArrayLike
type Preview = Callable[[Fit], None]
type Steps = PathLike | pd.DataFrame | Mapping[str, ArrayLike]


def new_seed(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


@dataclass
class Job:
    """A model, and what is asked of it. It can be run on one data set, or on each of many."""

    spec: Specification | None  # with none, the data choose
    prior: PriorSpecs
    effects: Sequence[tuple[str, Effect]]
    request: Request
    method: str
    sampling: Sampling
    origin: Origin = field(default_factory=Origin)
    earlier: Fit | None = None  # a fit to update, which brings the model, effects and priors
    missions: Sequence[object] = ()  # files or tables, each of which adds to the request's given
    _seen: Counter[bytes] = field(default_factory=Counter, init=False)

    def __post_init__(self) -> None:
        checked_method(self.method)
        estimators.parsed(as_list(self.request.also))
        if self.earlier:
            updating.require_same_model(self.earlier, self.spec, self.effects)
            self.prior, self.effects = None, updating.effects_in(self.earlier)
            is_assumed = bool(self.earlier.origin.get("default_model")) and not self.spec
            self.origin |= {"is_update": True, "default_model": is_assumed}

    def __getstate__(self) -> dict[str, object]:
        """For a cluster. An earlier fit goes as its saved file."""
        if not self.earlier:
            return vars(self)
        with TemporaryDirectory() as folder:
            self.earlier.save(path := Path(folder, "earlier.nc"))
            return vars(self) | {"earlier": path.read_bytes()}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if isinstance(saved := state["earlier"], bytes):
            with TemporaryDirectory() as folder:
                (path := Path(folder, "earlier.nc")).write_bytes(saved)
                self.earlier = load(path)

    @property
    def columns(self) -> list[str]:
        """Those of the data that have an effect."""
        return list(dict(self.effects))

    @quietly
    def check(self, data: object) -> None:
        """Refuse a request that is bad for all data of this kind, unless they add to the model."""
        if self.earlier and not self.effects:
            self.request.check(self.earlier.model)
        elif not self.effects:
            self.request.check(model_for(data, self.spec).with_priors(self.prior))

    def twin(self, data: Data) -> int:
        """How many data sets before this had the same numbers, whose draws it must not repeat."""
        numbers = (x.tobytes() for x in data.arrays().values() if x.dtype.kind in "biuf")
        self._seen[rows := hashlib.sha256(b"".join(numbers)).digest()] += 1
        return self._seen[rows] - 1

    def settled(self, data: Data) -> "Job":
        """The same for data like these, with no file left to read."""
        if not self.missions:
            return self
        job, unit = copy(self), kind_of(model_for(data, self.spec)).account(data).unit
        job.request, job.missions = self._on_missions(unit), ()
        return job

    @quietly
    @step("fitting")
    def run(self, source: object, twin: int | None = None, preview: Preview | None = None) -> Fit:
        """The fit, with its draws and warnings. Its table is worked out when first wanted."""
        spec, data, defaults = (
            updating.updated(self.earlier, self._given(source))
            if self.earlier
            else self._new(source)
        )
        if self.origin.get("lists_units"):  # before the work, which a lack of one would waste
            kind_of(spec).period(data, self.request.predict)
        model = _bound(spec, data)
        if not spec.unknowns:
            require_calculable(self.request, model)
        sampling = replace(self.sampling, twin=self.twin(data) if twin is None else twin)
        return self.asked(analysis_of(model, self.method, sampling), defaults, preview)

    @quietly
    def asked(
        self, analysis: Analysis, defaults: Sequence[str], preview: Preview | None = None
    ) -> Fit:
        """The fit of an analysis, whose draws may exist already from another request.

        A ``preview`` is given the fit before it has any.
        """
        request = self._on_missions(kind_of(analysis.spec).account(analysis.model.data).unit)
        result = fit_of(analysis, request, defaults, self.origin)
        # A bad spec should not wait for draws.
        result.request.questions(analysis.model, analysis.stream)
        if preview and analysis.method == "both" and analysis.spec.unknowns:
            preview(result)
        if analysis.method != "exact":
            _ = analysis.chains
        _ = result.warnings
        return result

    def _on_missions(self, time_label: str) -> Request:
        """The request, with each mission as conditions in the data's unit of time."""
        numbers = map(str, range(1, len(self.missions) + 1)) if len(self.missions) > 1 else [""]
        more = [
            read_mission(x, self.columns, time_label, n)
            for x, n in zip(self.missions, numbers, strict=False)
        ]
        return (
            replace(self.request, given=[*each_of(self.request.given), *more])
            if more
            else self.request
        )

    def _new(self, source: object) -> tuple[Specification, Data, list[str]]:
        """The model with the user's priors, the data, and the parameters that have defaults."""
        kind = kind_of(spec := model_for(source, self.spec))
        if source is None and not (spec.unknowns or self.effects):
            data = kind.without_data(spec)
            if any(not Prediction.parse(x).of_new_units for x in as_list(self.request.predict)):
                raise InputError(
                    "that prediction is about running units, and there are no data; give a file "
                    "of their ages, or for new units predict order(n=, k=)"
                )
        else:
            data = kind.read(self._given(source), self.columns)
        spec = kind.specify(spec, self.effects, data).with_priors(self.prior)
        return spec, data, [name for name in spec.free if name not in spec.priors]

    @staticmethod
    def _given(source: object) -> object:
        if source is None:
            raise InputError(
                "no data were given; give DATA, or fix every parameter of a model with no effects, "
                'as in --model "weibull(shape=2, scale=1000)"'
            )
        return source


def _bound(spec: Specification, data: Data) -> Model:
    """A fit, unlike a study or a comparison, has a use for a model with nothing to estimate."""
    return bind(spec, data) if spec.unknowns else model_class(spec).of(spec, data)


def analysis_of(
    model: Model, method: str, sampling: Sampling, chains: "Chains | None" = None
) -> Analysis:
    if not model.spec.unknowns:
        return Calculation(model, method, sampling)
    return Analysis(model, method, sampling, chains)


def fit_of(analysis: Analysis, request: Request, defaults: Sequence[str], origin: Origin) -> Fit:
    made = KnownFit if isinstance(analysis, Calculation) else Fit
    return made(kind_of(analysis.spec), analysis, request, defaults, origin)


def earlier_fit(prior: PriorSpecs | PathLike | Fit) -> Fit | None:
    """The fit that was given as a prior, or the saved one, if either was."""
    saved = updating.saved_among(prior)
    return saved if saved is None or isinstance(saved, Fit) else load(saved)


def as_json(fit: Fit) -> Json:
    account, level = fit.kind.account(fit.data), fit.request.level
    discrete = (x for x in findings(fit.results) if x.is_discrete)
    return {
        "data": account.tally,
        "read": account.source,
        "model": str(fit.model),
        "effects": {column: str(effect) for column, effect in effects_of(fit.model).items()},
        "priors": {name: str(prior) for name, prior in fit.model.priors.items()},
        "default_priors": fit.defaults,
        "method": fit.method,
        "level": level,
        "seed": None
        if fit.method == "exact" and all(x.mcmc is None for x in fit.results)
        else fit.seed,
        "diagnostics": fit.diagnostics or None,
        "adequacy": asdict(fit.adequacy),
        "warnings": list(map(asdict, fit.warnings)),
        "credible_sets": {x.rows[0].quantity: x.credible_set(level) for x in discrete},
        "results": fit.results.to_records(),
        "figures": fit.figures,
        "requirements": fit.requirements,
        **({"approximations": [*map(asdict, fit.approximations)]} if fit.request.also else {}),
        **({"goodness": asdict(fit.goodness)} if fit.goodness else {}),
        **({"likeliest_units": fit.units.likeliest()} if fit.units else {}),
        **fit.kind.record(fit),
        "verdict": fit.verdict,
    }


def fit(
    model: Specification | str | None = None,
    data: "DataSource | None" = None,
    prior: PriorSpecs | PathLike | Fit = None,
    *,
    effects: EffectSpecs = None,
    given: Several[Conditions] = None,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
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
    per_unit: PathLike | None = None,
    profile: Steps | None = None,
    mission: Steps | list[Steps] | None = None,
    xlsx: PathLike | None = None,
) -> Fit:
    """Fit a model by MCMC and exactly, so that each route checks the other.

    Each of ``Fit.warnings`` is issued as a ``FitWarning``; that of misfit is an
    ``AdequacyWarning``.

    Parameters
    ----------
    model : str or model
        A spec such as ``"weibull"``, or an object such as ``rl.Weibull(shape=2)``. It may be
        left out if ``prior`` is a fit.
    data : LifeData, path or DataFrame
        Life data, or anything that :func:`read` takes. A model whose every parameter is fixed
        needs none.
    prior : str, Prior, list, dict, Fit or path, optional
        Priors by parameter, or in order. A free parameter with none gets its default. A fit, or
        the path of a saved one, is updated with the new units, and brings its model and effects.
    effects : str, list or dict, optional
        How columns change life, such as ``{"temp_C": "arrhenius(unit=celsius)"}``.
    given : str, dict or list, optional
        Where life figures are wanted, such as ``{"temp_C": 10}``. Each method of the fit takes its
        own, and otherwise these.
    of : str, Quantity, function or list, optional
        A parameter's name, a spec such as ``"life(p=0.1)"``, or a function that takes parameters by
        name. By default, the parameters and the usual life figures.
    losses : str, Loss, function or list
        A spec such as ``"linex(c=1)"``, or a function of the decision and the truth.
    predict : str, Prediction or list, optional
        What to predict, such as ``"next"`` or ``"failures(within=100)"``.
    level : float
        The probability of each interval and one-sided bound.
    at : float or list, optional
        Values at which to give a prediction's density (or probability) and exceedance.
    require : str or list, optional
        Requirements, such as ``"reliability(t=1000) >= 0.9"``; see :meth:`Fit.require`.
    decide : str or list, optional
        Decisions, such as ``"replace(planned=1, failure=10)"``; see :meth:`Fit.decide`.
    also : str, Estimator, function or list, optional
        Estimators for ``Fit.approximations``: ``"mle"``, ``"lindley"``, ``"tierney-kadane"``,
        ``"map"``, ``"e-bayes(shape=, rate=)"``, ``"bootstrap-p"``, ``"bootstrap-t"``, or a function
        of the data.
    interval : {"equal-tailed", "hpd"}
        ``"hpd"`` adds the highest-density interval to the equal-tailed one.
    method : {"both", "exact", "mcmc"}
        The routes to run. Only ``"both"`` checks the answer.
    seed : int, optional
        Repeats the draws on one machine. With none, one is chosen and kept in ``Fit.seed``.
    draws : int, optional
        For each chain. By default 16,000, and fewer where the likelihood is costly.
    chains : int
        The number of chains.
    sampler : {"auto", "metropolis", "nuts", "pymc"}
        ``"auto"`` is Metropolis, which is fast and crosses between modes, wherever that is
        efficient. ``"pymc"`` runs ``pm.sample`` itself on the model's ``to_pymc``.
    per_unit : str or path, optional
        A CSV file to write, of each running unit's chance of failing in the period of ``predict``;
        see :meth:`Fit.per_unit`.
    profile : path, DataFrame or dict, optional
        Stress that changed as the units aged: a column ``from``, and one for each stress.
    mission : path, DataFrame, dict or list, optional
        A duty cycle under which life figures are wanted, as with ``given``: a column ``duration``,
        and one for each effect. It repeats for ever.
    xlsx : str or path, optional
        An Excel workbook to write; see :meth:`Fit.to_xlsx`.

    Returns
    -------
    Fit
        Its ``results``, report and saved file hold what was asked for here, and its methods answer
        more.

    Raises
    ------
    InputError
        If the input cannot be used. It is an ``ImproperPosteriorError`` if there is no posterior.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("weibull", "example:ball-bearings", of="life(p=0.1)", seed=1)
    >>> fit.verdict
    'agrees'
    >>> round(fit.results.row(statistic="median").exact, 1)
    26.7
    """
    earlier, sampling = earlier_fit(prior), Sampling(new_seed(seed), draws, chains, sampler)
    if model is None and not earlier:
        raise InputError('no model was named; give one, such as "weibull", or a fit as the prior')
    spec = None if model is None else Specification.parse(model)
    request = Request(of, losses, predict, level, at, given, require, decide, also, interval)
    origin = Origin(lists_units=True) if per_unit is not None else Origin()
    priors = cast(PriorSpecs, prior)
    job = Job(spec, priors, effect_pairs(effects), request, method, sampling, origin, earlier)
    if mission is not None:
        job.missions = mission if isinstance(mission, list) else [mission]
    require_named(xlsx)
    source = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    if outputs := [os.fspath(x) for x in (per_unit, xlsx) if x is not None]:
        require_harmless(outputs, source)
    result = job.run(under_profile(data, job.columns, profile))
    if result.units:
        result.units.to_csv(per_unit)
    if xlsx is not None:
        result.to_xlsx(xlsx)
    return warned(result)


def warned(result: Fit) -> Fit:
    """The fit, once its warnings are issued to the caller of a public function."""
    for caution in result.warnings:
        warnings.warn(caution.message, caution.category, stacklevel=3)
    return result


@quietly
def load(path: PathLike) -> Fit:
    """Open a saved fit. It takes new losses, quantities and predictions from its stored draws.

    A family or a prior of your own must be defined first.

    Parameters
    ----------
    path : str or path
        A file from :meth:`Fit.save`, of this or any earlier release.

    Returns
    -------
    Fit
        With its stored table and draws.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", method="exact")
    >>> fit.save("bearings.nc")
    >>> rl.load("bearings.nc").data == fit.data
    True
    """
    from raylife.fits import datatree, storage

    tree, record, rows = storage.read(path)
    try:
        arrays = tree["constant_data"].data_vars.items()
        spec, data = restored({str(name): x.to_numpy() for name, x in arrays}, record)
    except InputError as error:
        raise InputError(
            f"{path}: {error}. If it is your own, define it first, or give --plugin"
        ) from None
    chains = datatree.chains_of(spec, tree) if "posterior" in tree.children else None
    analysis = analysis_of(
        _bound(spec, data), record["method"], Sampling(**record["sampling"]), chains
    )
    request = Request(**record["request"])
    result = fit_of(analysis, request, record["default_priors"], record["origin"])

    def named(rows: Iterable[Result]) -> tuple[Result, ...]:
        return tuple(
            replace(x, about=Parameter() if x.quantity in spec.unknowns else meaning(spec, x.about))
            for x in rows
        )

    # A loss of the user's own is in the rows, but could not be kept in the request.
    is_loss_named = bool(request.losses) or any(x.loss not in (None, "squared") for x in rows)
    result.results = result.brief = Table(with_spare_marked(named(rows), is_loss_named))
    if "claims" in record:
        result.claims = named(storage.claims_of(record["claims"]))
    else:  # the file is older than they are, and showing it should not need new chains
        result.claimant = Claims(analysis, result.defaults, request.level, "exact")
    result.approximations = tuple(
        Approximation(**_noted(x)) for x in record.get("approximations", ())
    )
    result.goodness = Goodness(**_noted(found)) if (found := record.get("goodness")) else None
    result.idata = tree
    return result


def _noted(record: Json) -> Json:
    return record | {"note": record["note"] and Note.restored(record["note"])}
