"""What every plot has in common: how it refuses a fit, and what it leaves behind."""

import matplotlib as mpl
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import raylife as rl
from tests.plots.artists import labels, shown
from tests.support import SIX


@pytest.mark.parametrize(
    ("plot", "remedy"),
    [
        ("predictive", "needs draws; fit with method='both'"),
        ("trace", "needs draws; fit with method='both'"),
        ("rank", "needs draws; fit with method='both'"),
        ("ess", "needs draws; fit with method='both'"),
        ("check", "nothing was compared; fit with method='both'"),
        ("change_point", "fit rayleigh-change-point"),
        ("cost", "no decision; give one"),
        ("forecast", "no forecast to plot; give one"),
        ("life_stress", "needs effects"),
        ("residuals", "needs effects"),
        ("forest", "needs effects"),
    ],
)
def test_a_plot_that_does_not_apply_says_what_it_needs(exact, plot, remedy):
    with pytest.raises(rl.InputError, match=remedy):
        getattr(rl.plots, plot)(exact)


@pytest.mark.parametrize("plot", ["posterior", "trace"])  # one of our own, and one of ArviZ's
def test_a_plot_shows_in_a_notebook_and_leaves_pyplot_as_it_was(sampled, plot):
    before = pyplot.get_fignums(), dict(mpl.rcParams)
    figure = getattr(rl.plots, plot)(sampled)
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert (pyplot.get_fignums(), dict(mpl.rcParams)) == before


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_each_tick_reads_as_its_own_number_in_any_unit(unit):
    fit = rl.fit("rayleigh", rl.LifeData(SIX.lower * unit, SIX.upper * unit), method="exact")
    axis = rl.plots.reliability(fit).axes[0].xaxis
    read = [float(shown(x).replace(",", "")) for x in axis.get_ticklabels()]
    assert len(read) >= 3
    assert read == pytest.approx(axis.get_ticklocs(), rel=1e-9, abs=0)


def test_a_long_name_is_put_on_one_line_and_cut_short():
    data = rl.LifeData(SIX.lower, SIX.upper, time_label="hours\nin " + "very " * 30 + "hard use")
    name, _ = labels(rl.plots.hazard(rl.fit("rayleigh", data, method="exact")).axes[0])
    assert (name[:13], name[-1], len(name)) == ("hours in very", "…", 60)
