"""The plots of a posterior."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from raylife.fits.fit import Fit
from raylife.fits.sketch import draws_of, has_reference, quantiles
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.results import Result, Statistic
from raylife.kinds.general.required import required
from raylife.reporting.palette import GREY, INK, colour
from raylife.reporting.style import draw_boxes, legend, literal, mark, panels, plain_numbers

_WIDEST = 1e5  # the ratio of the ends of an axis


def mark_required(fit: Fit, ax: Axes, height: Callable[[float], float] | None = None) -> None:
    """Each requirement on life, on a plot against age. ``height`` places a share failed."""
    for x in required(fit):
        if x.point:
            age, failed = x.point
            mark(ax, age, height(failed) if failed and height else None)


@quietly
def posterior(fit: Fit, parameter: str | None = None) -> Figure:
    """Each parameter's prior, exact posterior and draws, with each loss's estimate marked.

    Parameters
    ----------
    fit : Fit
        From :func:`raylife.fit` or :func:`raylife.load`.
    parameter : str, optional
        The only one to show.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.posterior(fit)
    """
    if not fit.model.free:
        raise InputError(f"every parameter of {fit.model:g} is fixed, so it has no posterior")
    if parameter not in (None, *fit.model.free):
        raise unknown("parameter", str(parameter), fit.model.free)
    names = [parameter] if parameter else fit.model.free
    figure, axes = panels(len(names))
    below = ndtr(np.linspace(-3, 3, 37))
    for name, ax in zip(names, axes, strict=True):
        # Where one heavy Sobol point spans two shares, their quantiles are equal.
        edges, distinct = np.unique(quantiles(fit, [name], below)[0], return_index=True)
        in_logs = edges[0] > 0 and edges[-1] > 30 * edges[len(edges) // 2]
        if in_logs and edges[-1] > _WIDEST * edges[0]:  # a vague prior's tails tell nothing
            is_kept = abs(np.log(edges / edges[len(edges) // 3])) <= np.log(_WIDEST) / 2
            edges, distinct = (x[is_kept] if is_kept.sum() > 3 else x for x in (edges, distinct))
        scale, back = (np.log, np.exp) if in_logs else (np.asarray, np.asarray)
        y = scale(edges)
        density = np.diff(below[distinct]) / np.diff(y)
        grid = back(np.linspace(y[0], y[-1], 200))
        if fit.method != "exact":
            draws = draws_of(fit)[name]
            bins = np.linspace(y[0], y[-1], 51)
            heights = np.histogram(scale(draws), bins)[0] / draws.size / np.diff(bins)
            ax.stairs(heights, back(bins), fill=True, color=colour(0), alpha=0.3, label="draws")
        ax.plot(
            back((y[1:] + y[:-1]) / 2),
            density,
            color=INK,
            label="exact" if has_reference(fit) else "quantiles of the draws",
        )
        prior = _prior_density(fit, name, grid) * (grid if in_logs else 1)
        if proper := fit.model.priors[name].proper:
            ax.plot(grid, prior, "--", color=GREY, label="prior")
        else:
            ax.plot(
                grid,
                prior / prior[100] * density.max() / 10,
                "--",
                color=GREY,
                label="prior (improper)",
            )
        for i, row in enumerate(_estimates(fit, name)):
            if row.value is not None:
                ax.axvline(
                    row.value,
                    color=colour(i + 1),
                    linewidth=1.2,
                    linestyle=("-", ":")[i // 7 % 2],
                    label=literal(row.loss, 24),
                )
        top = max(density.max(), min(prior.max(), 2 * density.max()) if proper else 0)
        ax.set(
            xlabel=literal(_in_full(fit, name)),
            ylabel="density",
            yticks=[],
            ylim=(0, 1.15 * top),
            xscale="log" if in_logs else "linear",
        )
        plain_numbers(ax.xaxis)
        legend(ax)
    return figure


def _in_full(fit: Fit, name: str) -> str:
    usual = fit.model.usual_name(name)
    words = ", ".join(filter(None, [usual.words, fit.glossary.unit(usual.unit)]))
    return name + f" ({words})" * bool(words)


def _estimates(fit: Fit, name: str) -> list[Result]:
    rows = [row for row in fit.brief if row.quantity == name]
    found = rows or fit.table(name, fit.request.losses).rows
    return [row for row in found if row.statistic is Statistic.ESTIMATE]


def _prior_density(fit: Fit, name: str, x: Floats) -> Floats:
    log = fit.model.log_marginal_prior(name, x)
    return np.exp(log if fit.model.priors[name].proper else log - log.max())


@quietly
def posterior_boxes(fits: Mapping[str, Fit], of: str | None = None) -> Figure:
    """Several posteriors of one quantity side by side: quartiles, and 95% whiskers.

    Parameters
    ----------
    fits : dict of Fit
        By the label of each box.
    of : str, optional
        The quantity. By default, the first parameter.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
    >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
    >>> figure = rl.plots.posterior_boxes(fits)
    """
    name = of or next(iter(fits.values())).model.free[0]
    figure, (ax,) = panels()
    draw_boxes(
        ax,
        {
            label: quantiles(fit, [name], (0.025, 0.25, 0.5, 0.75, 0.975))[0]
            for label, fit in fits.items()
        },
    )
    ax.set_xlabel(literal(name))
    return figure
