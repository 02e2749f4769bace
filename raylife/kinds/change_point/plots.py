"""The plot of a change point."""

import numpy as np
from matplotlib.figure import Figure

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.questions.subjects import subject_of
from raylife.kinds.lifetimes.views import data_of, rows_of
from raylife.models.change_point.sequence import SequenceSpec
from raylife.reporting.palette import GREY, INK, colour
from raylife.reporting.style import legend, literal, panels


@quietly
def change_point(fit: Fit) -> Figure:
    """The sequence, over the posterior of the position of the change.

    Parameters
    ----------
    fit : Fit
        Of a change-point model.

    Returns
    -------
    matplotlib.figure.Figure
        Neither shown nor saved.

    Examples
    --------
    >>> import raylife as rl
    >>> model, prior = "rayleigh-change-point", "gamma(shape=1, rate=1)"
    >>> fit = rl.fit(model, [0.5, 0.9, 0.4, 0.7, 1.9, 1.2, 2.4, 1.5], prior, method="exact")
    >>> figure = rl.plots.change_point(fit)
    """
    if not isinstance(fit.model, SequenceSpec):
        raise InputError(
            f"{fit.model.name} has no change point; fit rayleigh-change-point or change-point(F)"
        )
    units = rows_of(fit).take(np.s_[:, 0])
    rows = fit.analysis.probabilities(subject_of("m", fit.model))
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
    top.set_ylabel(literal(data_of(fit).time_label, 24))
    legend(top, above=True)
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
