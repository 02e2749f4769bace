"""Posteriors, and the check between their two routes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from raylife.inference.check.verdicts import threshold
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Result
from raylife.models.data.rows import one_per_unit
from raylife.plots.style import GREY, INK, colour, legend, literal, panels, plain_numbers
from raylife.records import wording
from raylife.records.fit import FitRecord, Sampled
from raylife.records.request import Request


@quietly
def posterior(fit: FitRecord, parameter: str | None = None) -> Figure:
    """Each parameter's prior, exact posterior and draws, with each loss's estimate marked."""
    if parameter not in (None, *fit.model.free):
        raise unknown("parameter", str(parameter), fit.model.free)
    names = [parameter] if parameter else fit.model.free
    figure, axes = panels(len(names))
    shares = ndtr(np.linspace(-3, 3, 37))
    for name, ax in zip(names, axes, strict=True):
        edges = fit.quantiles([name], shares)[0]
        in_logs = edges[0] > 0 and edges[-1] > 30 * edges[len(edges) // 2]
        scale, back = (np.log, np.exp) if in_logs else (np.asarray, np.asarray)
        y = scale(edges)
        density = np.diff(shares) / np.diff(y)
        grid = back(np.linspace(y[0], y[-1], 200))
        if fit.method != "exact":
            draws = fit.draws[name]
            bins = np.linspace(y[0], y[-1], 51)
            heights = np.histogram(scale(draws), bins)[0] / draws.size / np.diff(bins)
            ax.stairs(heights, back(bins), fill=True, color=colour(0), alpha=0.3, label="draws")
        ax.plot(
            back((y[1:] + y[:-1]) / 2),
            density,
            color=INK,
            label="exact" if fit.has_reference else "quantiles of the draws",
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
            xlabel=literal(name),
            ylabel="density",
            yticks=[],
            ylim=(0, 1.15 * top),
            xscale="log" if in_logs else "linear",
        )
        plain_numbers(ax.xaxis)
        legend(ax)
    return figure


def _estimates(fit: FitRecord, name: str) -> list[Result]:
    rows = [row for row in fit.answers if row.quantity == name]
    found = rows or fit.answer(Request(name, fit.request.losses))
    return [row for row in found if row.statistic == "estimate"]


def _prior_density(fit: FitRecord, name: str, x: Floats) -> Floats:
    log = fit.model.log_marginal_prior(name, x)
    return np.exp(log if fit.model.priors[name].proper else log - log.max())


@quietly
def change_point(fit: FitRecord) -> Figure:
    """The sequence, over the posterior of the position of the change."""
    if "m" not in fit.model.discrete:
        raise InputError(f"{fit.model.name} has no change point; fit rayleigh-change-point")
    units = one_per_unit(fit.rows).take(np.s_[:, 0])
    rows = fit.probabilities("m")
    m, chances = np.array([(row.at, row.value) for row in rows]).T
    figure, (top, bottom) = panels(2, columns=1, height=2.1, width=8.5)
    place, failed = np.arange(1, len(units.lower) + 1), units.upper < np.inf
    size = 4 if len(place) < 300 else 1
    top.plot(place[failed], units.times()[failed], "o", color=INK, markersize=size, label="failed")
    if not failed.all():
        top.plot(
            place[~failed],
            units.times()[~failed],
            "^",
            color=GREY,
            markersize=size,
            label="still running",
        )
    for i, mode in enumerate(m[chances > chances.max() * (1 - 1e-6)][:5]):
        top.axvline(mode + 0.5, color=colour(1), label=None if i else "likeliest change")
    top.set_ylabel(literal(fit.data.time_label, 24))
    legend(top, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    seen = chances > 1e-4 * chances.max()
    bottom.vlines(
        m[seen], 0, chances[seen], color=colour(0), linewidth=np.clip(300 / len(place), 1.2, 9)
    )
    bottom.set(
        xlabel="unit; m is the last before the change",
        ylabel="probability of m",
        xlim=top.get_xlim(),
        ylim=(0, None),
    )
    return figure


def check(fit: Sampled) -> Figure:
    """How far MCMC is from the exact answer on each row, in Monte Carlo errors."""
    compared = sum(row.verdict in ("agrees", "disagrees") for row in fit.answers)
    groups = [(q, [r for r in rows if r.z is not None]) for q, rows in wording.shown(fit.answers)]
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


@quietly
def posterior_boxes(fits: Mapping[str, FitRecord], of: str | None = None) -> Figure:
    """Several posteriors of one quantity side by side: quartiles, and 95% whiskers."""
    name = of or next(iter(fits.values())).model.free[0]
    figure, (ax,) = panels()
    draw_boxes(
        ax,
        {
            label: fit.quantiles([name], (0.025, 0.25, 0.5, 0.75, 0.975))[0]
            for label, fit in fits.items()
        },
    )
    ax.set_xlabel(literal(name))
    return figure


def draw_boxes(ax: Axes, boxes: Mapping[str, Floats]) -> None:
    parts = ("whislo", "q1", "med", "q3", "whishi")
    stats = [
        dict(zip(parts, x, strict=True), label=literal(label, 48)) for label, x in boxes.items()
    ]
    ax.bxp(
        stats[::-1],
        showfliers=False,
        orientation="horizontal",
        patch_artist=True,
        widths=0.55,
        boxprops={"facecolor": colour(0) + "55"},
        medianprops={"color": INK},
    )
    plain_numbers(ax.xaxis)
