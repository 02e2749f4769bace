"""Plots of simulation studies. Keywords such as ``prior=`` choose which rows are drawn."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from raylife.api.studying.results import Calibration, Study
from raylife.files import Json
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.studies.calibration import KEPT, histogram
from raylife.reporting.palette import GREY, colour
from raylife.reporting.style import draw_boxes, legend, literal, panels, plain_numbers
from raylife.reporting.wording import truth_label

_LABELS = ("design", "truth", "prior", "loss")
_MOST = 24  # series in one plot

type Records = list[Json]


def _chosen(rows: Records, where: Mapping[str, object], missing: str) -> Records:
    """The matching rows of one quantity by one route: the first, unless others are named."""
    rows = [
        row | {"truth": truth_label(row["truth"])}
        for row in rows
        if row.get("value", 0) is not None
    ]
    for key in where.keys() - rows[0].keys() if rows else ():
        raise unknown("keyword", key, rows[0])
    rows = [row for row in rows if all(row[key] == value for key, value in where.items())]
    if not rows:
        raise InputError(f"the study has no such rows; {missing}")
    return [row for row in rows if all(row[key] == rows[0][key] for key in ("quantity", "method"))]


def _series(rows: Records, keys: tuple[str, ...] = _LABELS) -> dict[str, Records]:
    """Group by the labels, and name each group by those that vary."""
    varying = [key for key in keys if len({row[key] for row in rows}) > 1] or keys[:1]
    found: dict[str, Records] = {}
    for row in rows:
        found.setdefault("; ".join(str(row[key]) for key in varying), []).append(row)
    return dict(list(found.items())[:_MOST])


def _column(rows: Records, name: str) -> Floats:
    return np.array([row[name] for row in rows], dtype=float)


def _canvas(series: dict[str, Records]) -> tuple[Figure, Axes]:
    figure, (ax,) = panels(height=3.5 + 0.19 * len(series), width=5.6)
    return figure, ax


def _key(figure: Figure) -> Figure:
    figure.legend(frameon=False, fontsize=8.5, loc="outside lower center")
    return figure


def _style(i: int, label: str) -> Json:
    return {
        "color": colour(i),
        "marker": "os^D"[i // 7 % 4],
        "markersize": 3.5,
        "label": literal(label, 80),
    }


def metric(study: Study, name: str = "mse", **where: str) -> Figure:
    """One metric across the designs, with bars of two simulation errors.

    Parameters
    ----------
    study : Study
        From :func:`raylife.study`.
    name : str
        A metric, such as ``bias``, ``mse`` or ``coverage``.
    **where : str
        Labels that choose the rows, such as ``quantity="scale"`` or ``method="mcmc"``. By default,
        the first quantity and method.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> study = rl.study(
    ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
    ... )
    >>> figure = rl.plots.metric(study, "bias")
    """
    rows = _chosen(study.rows, where | {"metric": name, "at": None}, "check the metric's name")
    designs = list(dict.fromkeys(row["design"] for row in rows))
    figure, ax = _canvas(series := _series(rows, _LABELS[1:]))
    for i, (label, group) in enumerate(series.items()):
        x = np.array([designs.index(row["design"]) for row in group]) + 0.02 * (i - len(series) / 2)
        ax.errorbar(x, _column(group, "value"), 2 * _column(group, "se"), **_style(i, label))
    labels = ["\n".join(re.findall(r"[^(), ]+", literal(design))[:4]) for design in designs]
    ax.set_xticks(range(len(designs)), labels, fontsize=np.clip(50 / len(designs), 4, 8.5))
    ax.set_ylabel(literal(f"{name} of {rows[0]['quantity']}"))
    return _key(figure)


def bias_mse(study: Study, **where: str) -> Figure:
    """Bias against mean squared error, measured from each value in ``against``.

    Parameters
    ----------
    study : Study
        One with ``against``.
    **where : str
        Labels that choose the rows, such as ``quantity="scale"`` or ``method="mcmc"``. By default,
        the first quantity and method.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> plan = {"model": "rayleigh", "truth": {"theta": 2}, "designs": "type-ii(n=10)"}
    >>> study = rl.study(**plan, against=[1.5, 2, 2.5], method="exact")
    >>> figure = rl.plots.bias_mse(study)
    """
    bias, mse = (
        _series(_chosen(study.rows, where | {"metric": f"{m}-against"}, "give against"))
        for m in ("bias", "mse")
    )
    figure, ax = _canvas(bias)
    for i, (label, rows) in enumerate(bias.items()):
        ax.plot(_column(rows, "value"), _column(mse[label], "value"), **_style(i, label))
        for row, other in zip(rows, mse[label], strict=True) if i == 0 else ():
            ax.annotate(
                f"{row['at']:g}",
                (row["value"], other["value"]),
                (0, 5),
                textcoords="offset points",
                ha="center",
                fontsize=7.5,
            )
    ax.set(xlabel="bias", ylabel="mean squared error")
    return _key(figure)


def coverage(study: Study, **where: str) -> Figure:
    """How often the interval holds each value in ``against``.

    Parameters
    ----------
    study : Study
        One with ``against``.
    **where : str
        Labels that choose the rows, such as ``quantity="scale"`` or ``method="mcmc"``. By default,
        the first quantity and method.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> plan = {"model": "rayleigh", "truth": {"theta": 2}, "designs": "type-ii(n=10)"}
    >>> study = rl.study(**plan, against=[1.5, 2, 2.5], method="exact")
    >>> figure = rl.plots.coverage(study)
    """
    rows = _chosen(study.rows, where | {"metric": "coverage-against"}, "give against")
    figure, ax = _canvas(series := _series(rows))
    for i, (label, group) in enumerate(series.items()):
        ax.plot(_column(group, "at"), _column(group, "value"), **_style(i, label))
    ax.axhline(study.plan.level, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel=literal(f"supposed {rows[0]['quantity']}"), ylabel="coverage")
    return _key(figure)


def frequencies(study: Study, **where: str) -> Figure:
    """How often each position is the estimate of the change.

    Parameters
    ----------
    study : Study
        Of a change-point model.
    **where : str
        Labels that choose the rows, such as ``quantity="scale"`` or ``method="mcmc"``. By default,
        the first quantity and method.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> study = rl.study(
    ...     model="rayleigh-change-point",
    ...     truth={"lam1": 1, "lam2": 5, "m": 4},
    ...     designs="sequence(n=8)",
    ...     priors="gamma(shape=1, rate=1)",
    ...     replicates=50,
    ...     method="exact",
    ... )
    >>> figure = rl.plots.frequencies(study)
    """
    figure, ax = _canvas(
        series := _series(
            _chosen(study.rows, where | {"metric": "frequency"}, "it needs a change point")
        )
    )
    for i, (label, group) in enumerate(series.items()):
        step = 0.8 / len(series)
        ax.bar(
            _column(group, "at") - 0.4 + step * (i + 0.5),
            _column(group, "value"),
            step,
            color=colour(i),
            label=literal(label, 80),
        )
    ax.set(xlabel="estimate of m, rounded", ylabel="share of replicates")
    ax.locator_params("x", integer=True)
    return _key(figure)


def boxes(study: Study, **where: str) -> Figure:
    """The spread of each estimator over the replicates: quartiles, 95% whiskers and the truth.

    Parameters
    ----------
    study : Study
        From :func:`raylife.study`.
    **where : str
        Labels that choose the rows, such as ``quantity="scale"`` or ``method="mcmc"``. By default,
        the first quantity and method.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> study = rl.study(
    ...     model="rayleigh", truth={"theta": 2}, designs="type-ii(n=10)", method="exact"
    ... )
    >>> figure = rl.plots.boxes(study)
    """
    series = _series(rows := _chosen(study.boxes, where, "check the names"))
    figure, (ax,) = panels(height=1.2 + 0.3 * len(series), width=8)
    draw_boxes(
        ax,
        {
            f"{i + 1}. {label}": group[0]["quantiles"]
            for i, (label, group) in enumerate(series.items())
        },
    )
    truths = [group[0]["true"] for group in series.values()]
    ax.plot(
        truths,
        range(len(truths), 0, -1),
        "D",
        color=colour(1),
        markersize=4,
        zorder=5,
        label="truth",
    )
    ax.set_xlabel(literal(f"estimate of {rows[0]['quantity']}"))
    legend(ax)
    return figure


def sbc_ranks(calibration: Calibration) -> Figure:
    """Rank histograms, with the band that holds 99% of the bars of a correct sampler.

    Parameters
    ----------
    calibration : Calibration
        From :func:`raylife.sbc`.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> calibration = rl.sbc(
    ...     "rayleigh", "type-ii(n=5)", "gamma(shape=2, rate=1)", replicates=100, seed=1
    ... )
    >>> figure = rl.plots.sbc_ranks(calibration)
    """
    figure, axes = panels(len(calibration.ranks), height=2.8)
    for (name, ranks), ax in zip(calibration.ranks.items(), axes, strict=True):
        counts = histogram(ranks)
        ax.axhspan(
            *binom.interval(0.99, len(ranks), 1 / len(counts)), color=GREY, alpha=0.25, linewidth=0
        )
        ax.stairs(
            counts, np.linspace(0, KEPT + 1, len(counts) + 1), fill=True, color=colour(0), alpha=0.6
        )
        ax.set(xlabel=literal(f"rank of the true {name}"), ylabel="replicates")
        plain_numbers(ax.xaxis)
    return figure


def study_figures(study: Study) -> Iterator[tuple[str, Figure]]:
    """Every plot that the study has the rows for."""
    present = {row["metric"] for row in study.rows if row["value"] is not None}
    for name in sorted(present & {"mse", "bias", "coverage"}):
        yield name, metric(study, name)
    plots = {
        "estimate": boxes,
        "bias-against": bias_mse,
        "coverage-against": coverage,
        "frequency": frequencies,
    }
    for name, plot in plots.items():
        if name in present:
            yield name, plot(study)
