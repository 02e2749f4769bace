"""Fits a model to data, from Python."""

import os
import warnings
from collections.abc import Mapping
from typing import IO, TYPE_CHECKING, cast

from numpy.typing import ArrayLike

from raylife.api.job import Job, new_seed
from raylife.api.loading import earlier_fit
from raylife.files import PathLike, require_harmless
from raylife.fits.fit import Fit
from raylife.fits.origin import Origin
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Several
from raylife.inference.estimators.estimators import EstimatorSpec
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Data
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import (
    PolicySpec,
    PredictionSpec,
    QuantitySpec,
)
from raylife.inference.specification import Conditions, Specification
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.effects.regression import EffectSpecs, effect_pairs
from raylife.reporting.workbook import require_named

if TYPE_CHECKING:
    import pandas as pd


type DataSource = Data | PathLike | IO[str] | IO[bytes] | pd.DataFrame | ArrayLike
type Steps = PathLike | pd.DataFrame | Mapping[str, ArrayLike]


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
