"""Each plot of the report and of a study, as a function that returns a matplotlib Figure."""

from matplotlib.figure import Figure

from raylife.api.studying.plots import bias_mse, boxes, coverage, frequencies, metric, sbc_ranks
from raylife.kinds.change_point.plots import change_point
from raylife.kinds.degradation.plots import paths
from raylife.kinds.general.forecasts import forecast
from raylife.kinds.general.plots import posterior, posterior_boxes
from raylife.kinds.lifetimes.contrast import Contrast
from raylife.kinds.lifetimes.plan import Plan
from raylife.kinds.lifetimes.plots.answers import cost
from raylife.kinds.lifetimes.plots.effects import forest, life_stress, residuals
from raylife.kinds.lifetimes.plots.life import hazard, predictive, reliability
from raylife.kinds.lifetimes.plots.probability import probability
from raylife.kinds.lifetimes.plots.profiles import exposure, profile
from raylife.kinds.repairs.plots import events, mean_cumulative, mtbf
from raylife.reporting.chain_plots import check, ess, rank, trace

__all__ = [
    "bias_mse",
    "boxes",
    "change_point",
    "check",
    "contrast",
    "cost",
    "coverage",
    "ess",
    "events",
    "exposure",
    "forecast",
    "forest",
    "frequencies",
    "hazard",
    "life_stress",
    "mean_cumulative",
    "metric",
    "mtbf",
    "paths",
    "plan",
    "posterior",
    "posterior_boxes",
    "predictive",
    "probability",
    "profile",
    "rank",
    "reliability",
    "residuals",
    "sbc_ranks",
    "trace",
]


def contrast(groups: Contrast) -> Figure:
    """Each group's reliability, beside the ratios of the first figure, or of all for one pair.

    Parameters
    ----------
    groups : Contrast
        From :func:`raylife.contrast`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
    >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
    >>> figure = rl.plots.contrast(rl.contrast(fits))
    """
    return groups.figure()


def plan(test: Plan) -> Figure:
    """The units that a test needs against its duration.

    Parameters
    ----------
    test : Plan
        From :func:`raylife.plan`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> test = rl.plan("reliability(t=1000) >= 0.9", "weibull(shape=2)", units=10)
    >>> figure = rl.plots.plan(test)
    """
    return test.figure()
