"""The failures to come."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.questions.subjects import PredictionSpec
from raylife.reporting.forecast import Periods, forecast_listings, forecasts
from raylife.reporting.page import Content, Picture
from raylife.reporting.palette import INK, colour
from raylife.reporting.style import legend, literal, panels, plain_numbers


def forecast(fit: Fit, spec: PredictionSpec | None = None) -> Figure:
    """The failures that are forecast in each period, and in all.

    Parameters
    ----------
    fit : Fit
        Of data with running units.
    spec : str or Forecast, optional
        By default, the fit's first ``forecast``.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", rl.LifeData.type_i([3, 5, 6], n=40, stop=8), method="exact")
    >>> figure = rl.plots.forecast(fit, "forecast(periods=6)")
    """
    level = fit.request.level
    found = [x for x in forecasts(fit.brief) if spec in (None, x.spec)]
    if not found and spec is not None:
        found = forecasts(fit.table((), predict=spec, level=level))
    if not found:
        raise InputError("there is no forecast to plot; give one, as in 'forecast(periods=12)'")
    return _figure(fit, found[0])


def _figure(fit: Fit, periods: Periods) -> Figure:
    level, ends, each, total = fit.request.level, periods.ends, periods.each, periods.total
    figure, (by_period, in_all) = panels(2)
    middles, interval = ends - ends[0] / 2, f"{100 * level:g}% interval"
    by_period.bar(middles, each.mean, 0.8 * ends[0], color=colour(0), alpha=0.6, label="mean")
    by_period.vlines(middles, each.lower, each.upper, color=INK, linewidth=1.2, label=interval)
    x, mean, lower, upper = (np.r_[0, values] for values in (ends, *total))
    in_all.fill_between(x, lower, upper, color=colour(0), alpha=0.18, linewidth=0, label=interval)
    in_all.plot(x, mean, ".-", color=colour(0), label="mean")
    unit = f" ({literal(fit.glossary.time)})" * bool(fit.glossary.time)
    for ax, label in ((by_period, "failures in the period"), (in_all, "cumulative failures")):
        ax.set(xlabel=f"further use{unit}", ylabel=label, xlim=(0, ends[-1] * 1.01), ylim=(0, None))
        plain_numbers(ax.xaxis, whole=ends[0] % 1 == 0)
        plain_numbers(ax.yaxis, whole=True)
        legend(ax, above=True)
    return figure


def outlook(fit: Fit) -> dict[str, list[Content]]:
    """The report's section on forecasts, if any was asked for."""
    caption = (
        "Each unit goes on from its own age. The intervals hold both chance and what is "
        "not known of the parameters, but take the model as right."
    )
    tables = forecast_listings(fit.brief.rows, fit.request.level, fit.glossary)
    blocks: list[Content] = []
    for periods, table in zip(forecasts(fit.brief.rows), tables, strict=True):
        blocks += [
            Picture(partial(_figure, fit, periods), "Failures to come", caption, wide=True),
            table,
        ]
    return {"The forecast": blocks} if blocks else {}
