"""The plots of the chains, which ArviZ draws, and that of the check."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

import numpy as np
from matplotlib.figure import Figure

from raylife.inference.check.verdicts import threshold
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import Result
from raylife.inference.mcmc.settings import Diagnostics
from raylife.reporting.findings import findings
from raylife.reporting.palette import COLOURS, GREY, colour
from raylife.reporting.style import Plot, literal, panels

if TYPE_CHECKING:
    import xarray as xr


class Sampled(Protocol):
    """What the plots of the chains and of the check need."""

    @property
    def idata(self) -> "xr.DataTree": ...
    @property
    def brief(self) -> Iterable[Result]: ...
    @property
    def diagnostics(self) -> Diagnostics: ...
    @property
    def traced(self) -> list[str]:
        """The scalar variables of ``idata`` that are worth a plot."""


def _draw(fit: Sampled, plot: str, draws: slice, **options: object) -> Figure:
    import arviz as az
    from matplotlib import pyplot

    if not fit.diagnostics:
        raise InputError("this plot needs draws; fit with method='both'")
    tree = fit.idata.filter(lambda node: node.name in ("posterior", "sample_stats"))
    names = fit.traced[:8]
    if plot == "plot_rank":  # its test takes the ties of a discrete variable for unequal chains
        tree, rng = tree.copy(), np.random.default_rng(0)
        for name in (x for x in names if not np.any(tree["posterior"][x] % 1)):
            drawn = tree["posterior"][name]
            tree["posterior"][name] = drawn + rng.random(drawn.shape)
    size = {"figsize": (5, 1.2 + 1.9 * len(names)), "layout": "constrained", "FigureClass": Plot}
    with (
        pyplot.ioff(),
        pyplot.rc_context(
            {
                "text.parse_math": False,  # a parameter may be named after a user's label
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.prop_cycle": pyplot.cycler(color=COLOURS),
            }
        ),
    ):
        collection = getattr(az, plot)(
            tree.isel(draw=draws, missing_dims="ignore"),
            var_names=names,
            backend="matplotlib",
            col_wrap=1,
            figure_kwargs=size,
            **options,
        )
    figure = collection.viz["figure"].item()
    pyplot.close(figure)
    return figure


def trace(fit: Sampled) -> Figure:
    """The first 500 draws of each chain.

    Parameters
    ----------
    fit : Fit
        One that has draws.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.trace(fit)
    """
    return _draw(fit, "plot_trace", slice(500), visuals={"trace": {"linewidth": 0.5, "alpha": 0.7}})


def rank(fit: Sampled) -> Figure:
    """How each chain's ranks depart from uniform, on at most about 1,000 of its draws.

    Parameters
    ----------
    fit : Fit
        One that has draws.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.rank(fit)
    """
    if fit.diagnostics.get("chains") == 1:
        raise InputError("ranks compare chains, and this fit has one; fit with more")
    # ArviZ's test takes the draws to be independent, so they are thinned.
    chains, draws = fit.diagnostics.get("chains", 0), fit.diagnostics.get("draws", 0)
    lag = min(int(chains * draws / (fit.diagnostics.get("ess_bulk") or np.inf)), draws // 100)
    return _draw(fit, "plot_rank", slice(0, None, max(2, draws // 1000, lag)))


def ess(fit: Sampled) -> Figure:
    """The effective sample size at each quantile.

    Parameters
    ----------
    fit : Fit
        One that has draws.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.ess(fit)
    """
    return _draw(fit, "plot_ess", slice(None), kind="quantile", n_points=12)


def check(fit: Sampled) -> Figure:
    """How far MCMC is from the exact answer on each row, in Monte Carlo errors.

    Parameters
    ----------
    fit : Fit
        One that ran both routes.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> fit = rl.fit("rayleigh", "example:ball-bearings", draws=1000, seed=1)
    >>> figure = rl.plots.check(fit)
    """
    compared = sum(row.verdict in ("agrees", "disagrees") for row in fit.brief)
    groups = [(x.label, [r for r in x.shown() if r.z is not None]) for x in findings(fit.brief)]
    if not (groups := [group for group in groups if group[1]]):
        raise InputError("nothing was compared; fit with method='both'")
    limit = threshold(compared)
    figure, (ax,) = panels(height=1.2 + 0.32 * len(groups), width=7)
    ax.axvspan(-limit, limit, color=colour(2), alpha=0.1, linewidth=0)
    ax.axvline(0, color=GREY, linewidth=1)
    tones = {"agrees": colour(0), "disagrees": colour(4)}
    for i, (_, rows) in enumerate(groups):
        z = np.clip([row.z or 0 for row in rows], -2 * limit, 2 * limit)
        shades = [tones.get(row.verdict, colour(1)) for row in rows]
        ax.scatter(z, i + np.linspace(-0.25, 0.25, len(rows) + 2)[1:-1], 18, shades, clip_on=False)
    ax.set_yticks(range(len(groups)), [literal(quantity, 30) for quantity, _ in groups])
    ax.set(
        xlabel="(MCMC − exact) / Monte Carlo error",
        xlim=(-2 * limit, 2 * limit),
        ylim=(len(groups) - 0.5, -0.5),
    )
    return figure
