"""ArviZ's plots of the chains."""

from matplotlib.figure import Figure

from raylife.inference.core.errors import InputError
from raylife.plots.style import COLOURS, Plot
from raylife.records.fit import Sampled


def _draw(fit: Sampled, plot: str, draws: slice, **options: object) -> Figure:
    import arviz as az
    from matplotlib import pyplot

    if not fit.diagnostics:
        raise InputError("this plot needs draws; fit with method='both'")
    tree = fit.idata.filter(lambda node: node.name in ("posterior", "sample_stats"))
    names = fit.traced[:8]
    size = {"figsize": (5, 1.2 + 1.9 * len(names)), "layout": "constrained", "FigureClass": Plot}
    with (
        pyplot.ioff(),
        pyplot.rc_context(
            {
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
    """The first 500 draws of each chain."""
    return _draw(fit, "plot_trace", slice(500), visuals={"trace": {"linewidth": 0.5, "alpha": 0.7}})


def rank(fit: Sampled) -> Figure:
    """How each chain's ranks depart from uniform, on about 1,000 of its draws."""
    if fit.diagnostics.get("chains") == 1:
        raise InputError("ranks compare chains, and this fit has one; fit with more")
    # ArviZ's test takes the draws to be independent, so they are thinned.
    return _draw(fit, "plot_rank", slice(0, None, max(2, fit.diagnostics.get("draws", 0) // 1000)))


def ess(fit: Sampled) -> Figure:
    """The effective sample size at each quantile."""
    return _draw(fit, "plot_ess", slice(None), kind="quantile", n_points=12)
