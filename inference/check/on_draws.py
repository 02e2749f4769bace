"""Losses and intervals on the draws of any model."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np
import xarray as xr

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Question
from raylife.inference.core.specs import as_list, in_words, is_list, label_of
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.convergence import diagnose
from raylife.inference.mcmc.draws import Draws, with_error
from raylife.inference.mcmc.settings import MAX_PARETO_K, MAX_RHAT, MIN_ESS
from raylife.inference.questions import asking as questions

_SAMPLE_DIMS = ("chain", "draw")
_VALUES = 4_000_000  # at a time

type Arrays = xr.DataTree | xr.Dataset | xr.DataArray
type Names = str | Sequence[str] | None
type Asking = Callable[[Target], list[Question]]


def estimates(
    draws: Arrays, losses: object = "squared", *, var_names: Names = None, group: str = "posterior"
) -> xr.Dataset | xr.DataArray:
    """Bayes estimates and posterior risks, from any draws.

    Draws cannot show whether an expectation exists. Where a few of them rule an average, its error
    is NaN and there is a warning. One more warning names the variables that have not converged.

    Parameters
    ----------
    draws : DataTree, Dataset or DataArray
        With the dimensions ``chain`` and ``draw``.
    losses : str, Loss, function or list
        A spec such as ``"linex(c=1)"``, or a function of the decision and the truth. A
        ``balanced`` loss needs a fit, as draws do not give its target.
    var_names : str or list, optional
        The variables to take. By default, all.
    group : str
        The group of a DataTree that holds the draws.

    Returns
    -------
    Dataset or DataArray
        ``chain`` and ``draw`` give way to ``summary``: ``estimate``, ``estimate_mcse``, ``risk``
        and ``risk_mcse``. Other dimensions stay, and a list of losses adds ``loss``.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> import raylife as rl
    >>> x = np.random.default_rng(1).gamma(4, size=(4, 1000))
    >>> draws = xr.DataArray(x, dims=("chain", "draw"))
    >>> round(rl.estimates(draws, "squared-log").sel(summary="estimate").item(), 1)
    3.5
    """
    specs = as_list(losses)
    chosen = _chosen(draws, var_names, group)
    results = [_apply(chosen, partial(questions.loss_questions, spec=loss)) for loss in specs]
    _warn_unless_converged(chosen)
    labels = xr.DataArray([label_of(spec) for spec in specs], dims="loss", name="loss")
    joined = xr.concat(cast(list[xr.Dataset], results), labels)
    return joined if is_list(losses) else joined.squeeze("loss")


def intervals(
    draws: Arrays,
    level: float = 0.95,
    kind: str = "equal-tailed",
    *,
    var_names: Names = None,
    group: str = "posterior",
) -> xr.Dataset | xr.DataArray:
    """Credible intervals and medians, from any draws.

    Parameters
    ----------
    draws : DataTree, Dataset or DataArray
        With the dimensions ``chain`` and ``draw``.
    level : float
        The probability of the interval.
    kind : {"equal-tailed", "hpd", "hdi"}
        The last two both mean the highest-density interval.
    var_names : str or list, optional
        The variables to take. By default, all.
    group : str
        The group of a DataTree that holds the draws.

    Returns
    -------
    Dataset or DataArray
        ``chain`` and ``draw`` give way to ``summary``: ``lower``, ``median`` and ``upper``, and
        their errors.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray as xr
    >>> import raylife as rl
    >>> x = np.random.default_rng(1).gamma(4, size=(4, 1000))
    >>> draws = xr.DataArray(x, dims=("chain", "draw"))
    >>> round(rl.intervals(draws, 0.9).sel(summary="median").item(), 1)
    3.6
    """
    ask = questions.interval_kind(kind)
    chosen = _chosen(draws, var_names, group)
    found = _apply(chosen, lambda target: ask(target, level), each=kind == "hdi")
    _warn_unless_converged(chosen)
    return found


def _chosen(draws: Arrays, var_names: Names, group: str) -> xr.Dataset | xr.DataArray:
    if isinstance(draws, xr.DataTree):
        if draws.children and group not in draws.children:
            raise unknown("group", group, draws.children)
        draws = (draws[group] if draws.children else draws).to_dataset()
    if isinstance(draws, xr.DataArray):
        return draws
    if not isinstance(draws, xr.Dataset):
        raise InputError(f"give a DataTree, a Dataset or a DataArray, not a {type(draws).__name__}")
    given = [var_names] if isinstance(var_names, str) else var_names
    names = list(map(str, given or draws.data_vars))
    for name in set(names) - set(draws.data_vars):
        raise unknown("variable", name, map(str, draws.data_vars))
    return draws[names]


def _apply(
    draws: xr.Dataset | xr.DataArray, ask: Asking, each: bool = False
) -> xr.Dataset | xr.DataArray:
    if isinstance(draws, xr.DataArray):
        return _summarise(draws, ask, each)
    return xr.Dataset({name: _summarise(x, ask, each) for name, x in draws.items()})


def _series(array: xr.DataArray) -> Floats:
    """Of shape (series, chain, draw)."""
    x = array.transpose(..., *_SAMPLE_DIMS).to_numpy().astype(float)
    return x.reshape(-1, *x.shape[-2:])


def _with_chain(array: xr.DataArray) -> xr.DataArray:
    return array if "chain" in array.dims else array.expand_dims("chain")


def _warn_unless_converged(draws: xr.Dataset | xr.DataArray) -> None:
    faults = []
    for array in [draws] if isinstance(draws, xr.DataArray) else draws.values():
        x = _series(_with_chain(array))
        if len(x := x[np.ptp(x, axis=(1, 2)) > 0]):  # a constant has no diagnostics
            rhat, ess, _ = diagnose(x)
            worst, fewest = np.nanmax([1, *rhat]), np.nanmin([x[0].size, *ess])
            if worst > MAX_RHAT or fewest < MIN_ESS:
                faults.append(f"{array.name or 'the array'} (R-hat {worst:.3f}, ESS {fewest:,.0f})")
    if faults:
        warnings.warn(
            f"the draws of {in_words(faults)} have not converged, so these numbers and their "
            f"errors may mislead; sample until R-hat is below {MAX_RHAT} and ESS above {MIN_ESS}",
            RuntimeWarning,
            stacklevel=3,
        )


def _summarise(array: xr.DataArray, ask: Asking, each: bool) -> xr.DataArray:
    name = str(array.name or "the array")
    if array.sizes.get("draw", 0) < 8:
        raise InputError(f"{name} needs a dimension called draw, with at least 8 draws")
    array = _with_chain(array)
    x = _series(array)
    if not np.isfinite(x).all():
        raise InputError(f"{name} has draws that are NaN or infinite; leave it out with var_names")
    discrete = array.dtype.kind in "iub" and not each
    step = 1 if each else max(1, _VALUES // x[0].size)
    doubts: set[str] = set()
    parts = [_numbers(x[i : i + step], name, discrete, ask, doubts) for i in range(0, len(x), step)]
    for doubt in sorted(doubts):
        warnings.warn(f"{name}: {doubt}", RuntimeWarning, stacklevel=4)
    template = array.isel(chain=0, draw=0, drop=True).expand_dims(summary=list(parts[0]))
    values = np.hstack([list(part.values()) for part in parts])
    return template.copy(data=values.reshape(template.shape))


@quietly
def _numbers(
    x: Floats, name: str, discrete: bool, ask: Asking, doubts: set[str]
) -> dict[str, Floats]:
    positive = (x > 0).all(axis=(1, 2))
    target = Target(lambda at: at["x"], frozenset("x"), signed=None, discrete=discrete)
    draws = Draws({"x": x})
    result: dict[str, Floats] = {}
    for question in ask(target):
        try:
            answer = with_error(question.ask(draws))
        except NoAnswer as reason:
            raise InputError(f"{name}: {reason}; choose another loss") from None
        value, error = answer.value, cast(Floats, answer.mcse)
        if any(summary.needs_positive for _, summary in question.needs) and not positive.all():
            doubts.add(f"{question.loss} is undefined (NaN) where draws are not above zero")
            value, error = np.where(positive, value, np.nan), np.where(positive, error, np.nan)
        ruled = draws.tail_shape(question, answer) > MAX_PARETO_K
        if (ruled & ~np.isnan(value)).any():
            asked = f"the {question.loss} {question.statistic}"
            doubts.add(f"{asked} is inconclusive, as a few draws rule it (Pareto k)")
        error = np.where(ruled, np.nan, error)
        result |= {str(question.statistic): value, f"{question.statistic}_mcse": error}
    return result
