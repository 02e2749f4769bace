"""The fitted distribution over the data, against gamma posteriors and Kaplan-Meier by hand."""

import io

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.plots.artists import (
    AWKWARD,
    SHARES,
    THETA,
    assert_same,
    curve,
    labels,
    legend,
    line,
    named,
    paper,
    scales,
    ticks,
    times_written,
)
from tests.support import SIX, assert_within_chance

MODEL = "rayleigh, 95% band"
# For each plot, the theta that would put a Rayleigh at the height y at the age t.
IMPLIED = {
    "reliability": lambda t, y: -np.log(y) / t**2,
    "hazard": lambda t, y: y / (2 * t),
    "probability": lambda t, y: np.exp(y) / t**2,
}


def implied(plot, ax, label=MODEL):
    """By age, the three thetas behind a curve and its band, wherever all are within the axes."""
    ages, heights = curve(ax, label)
    low, high = ax.get_ylim() if plot == "probability" else (0, np.inf)
    inside = ((low < heights) & (heights < high)).all(axis=1)
    assert inside.sum() >= 3
    return np.sort(IMPLIED[plot](ages[inside, None], heights[inside]))


def assert_everywhere(found, wanted):
    assert_same(found, np.broadcast_to(wanted, found.shape))


@pytest.mark.parametrize("plot", IMPLIED)
def test_the_curve_and_band_of_an_exact_fit_are_the_gammas_quantiles(exact, plot):
    (ax,) = getattr(rl.plots, plot)(exact).axes
    assert_everywhere(implied(plot, ax), THETA.ppf(SHARES))


@pytest.mark.parametrize("plot", IMPLIED)
def test_those_of_a_sampled_fit_are_within_chance_of_them(sampled, plot):
    (ax,) = getattr(rl.plots, plot)(sampled).axes
    thetas = implied(plot, ax)
    # The same draws serve every age, so one age stands for all.
    assert_same(thetas, np.broadcast_to(thetas[0], thetas.shape), 1e-3)
    ess = min(sampled.diagnostics[x] for x in ("ess_bulk", "ess_tail"))
    assert_within_chance(THETA.cdf(thetas[0]), SHARES, np.sqrt(SHARES * (1 - SHARES) / ess))


def test_the_band_follows_the_level_of_the_fit():
    (ax,) = rl.plots.reliability(rl.fit("rayleigh", SIX, level=0.8, method="exact")).axes
    assert_everywhere(implied("reliability", ax, "rayleigh, 80% band"), THETA.ppf([0.1, 0.5, 0.9]))


@pytest.mark.parametrize(
    ("plot", "height", "scale", "entries"),
    [
        ("reliability", "reliability", "linear", [MODEL, "Kaplan–Meier"]),
        ("hazard", "hazard", "linear", [MODEL, "from Kaplan–Meier"]),
        ("probability", "failed, % (Weibull paper)", "log", ["Kaplan–Meier", MODEL]),
    ],
)
def test_the_axes_are_named_and_the_curve_spans_the_data(exact, plot, height, scale, entries):
    (ax,) = getattr(rl.plots, plot)(exact).axes
    assert (labels(ax), scales(ax), legend(ax)) == (("time", height), (scale, "linear"), entries)
    ages = line(ax, MODEL)[0]
    assert ax.get_xlim()[0] <= ages[0] < 10 < 50 < ages[-1] <= ax.get_xlim()[1]


def test_the_nonparametric_curve_is_kaplan_meiers():
    data = rl.LifeData.right_censored([1, 2, 3, 4], [1, 0, 1, 1], count=[1, 2, 1, 1])
    figure = rl.plots.reliability(rl.fit("rayleigh", data, method="exact"))
    ages, alive = line(figure.axes[0], "Kaplan–Meier")
    assert ages.tolist() == [0, 1, 1, 3, 3, 4, 4, 4]
    assert_same(alive, [1, 1, 0.8, 0.8, 0.4, 0.4, 0, 0])
    figure.savefig(io.BytesIO())


def test_weibull_paper_has_each_failure_halfway_up_its_step(exact):
    (ax,) = rl.plots.probability(exact).axes
    ages, heights = line(ax, "Kaplan–Meier")
    assert_same(ages, [10, 20, 30, 40])
    assert_same(heights, paper((np.arange(4) + 0.5) / 6))
    assert ax.get_ylim()[0] < heights.min() < heights.max() < ax.get_ylim()[1]
    marks = ticks(ax.yaxis)
    assert {"10", "50"} <= marks.keys()
    assert_same([*marks.values()], paper([float(percent) / 100 for percent in marks]))


def test_inspections_give_turnbulls_curve_which_slopes_where_it_is_unknown():
    data = rl.LifeData([0, 4, 9], [4, 9, np.inf], count=[2, 3, 5])
    fit = rl.fit("rayleigh", data, method="exact")
    steps = line(rl.plots.reliability(fit).axes[0], "Turnbull")
    assert_same(np.interp([0, 2, 4, 6.5, 9], *steps), [1, 0.9, 0.8, 0.65, 0.5])
    points = line(rl.plots.probability(fit).axes[0], "Turnbull")
    assert_same(points, [[4, 6], paper([0.1, 0.35])])


def test_the_datas_hazard_is_its_average_over_each_stretch():
    data = rl.LifeData.type_i([1, 2, 4, 5, 7, 10], n=10, stop=12)
    (ax,) = rl.plots.hazard(rl.fit("rayleigh", data, method="exact")).axes
    rates, edges, _ = named(ax, "from Kaplan–Meier").get_data()
    assert edges.tolist() == [0, 4, 10]
    assert_same(rates, [np.log(10 / 7) / 4, np.log(7 / 4) / 6])
    assert ax.get_ylim()[0] == 0 < rates.max() < ax.get_ylim()[1]


def test_a_hazard_that_falls_steeply_gets_a_log_scale():
    times = stats.weibull_min(0.3).ppf((np.arange(30) + 0.5) / 30)
    (ax,) = rl.plots.hazard(rl.fit("weibull(shape=0.3)", times, method="exact")).axes
    assert scales(ax) == ("linear", "log")


def test_with_no_failures_the_paper_has_the_model_alone():
    fit = rl.fit(
        "rayleigh", rl.LifeData([10], [np.inf], count=5), "gamma(shape=9, rate=500)", method="exact"
    )
    (ax,) = rl.plots.probability(fit).axes
    assert legend(ax) == [MODEL]
    assert_everywhere(implied("probability", ax), stats.gamma(9, scale=1 / 1000).ppf(SHARES))


@pytest.fixture(scope="module")
def modes():
    """Each mode's theta is gamma, with its own failures and the exposure of all, which is 136."""
    data = rl.LifeData([1, 2, 3, 4, 5, 9], [1, 2, 3, 4, 5, np.inf], mode=[*"aabab", ""])
    return rl.fit("rayleigh", data, of=[], method="exact")


@pytest.mark.parametrize(
    ("label", "failures"), [("all modes, 95% band", 5), ("a alone", 3), ("b alone", 2)]
)
def test_each_mode_has_its_own_curve_beside_that_of_all(modes, label, failures):
    (ax,) = rl.plots.hazard(modes).axes
    shares = stats.gamma(failures, scale=1 / 136).cdf(implied("hazard", ax, label))
    # With two parameters, a band is a sketch: good to the eye, and the same on every machine.
    assert_same(shares, np.broadcast_to(SHARES, shares.shape), 0, abs=0.01)


def test_a_modes_points_take_the_other_modes_as_running(modes):
    (ax,) = rl.plots.probability(modes).axes
    shade = named(ax, "b alone").get_color()
    (points,) = (x for x in ax.lines if (x.get_marker(), x.get_color()) == ("o", shade))
    # One of four fails at 3, and one of two at 5: survival falls to 3/4 and then to 3/8.
    assert_same(points.get_xydata().T, [[3, 5], paper([1 / 8, 7 / 16])])


def test_the_predictive_plot_has_the_data_among_samples_of_their_size(sampled):
    (ax,) = rl.plots.predictive(sampled, replicates=400).axes
    assert legend(ax) == ["samples from the model", "the data (Kaplan–Meier)"]
    assert labels(ax) == ("time", "share surviving")
    ages, alive = line(ax, "the data (Kaplan–Meier)")
    assert_same(np.interp([5, 15, 25, 35, 50], ages, alive), np.array([6, 5, 4, 3, 2]) / 6)
    *samples, _ = ax.lines
    left = 6 * np.array([np.interp(30, *x.get_xydata().T) for x in samples])
    assert_same(left, left.round(), abs=1e-9)
    assert len(left) == 400
    one, two = ((1 + units * 30**2 / 8000) ** -4 for units in (1, 2))  # that so many reach 30
    variance = 6 * one + 30 * two - 36 * one**2
    # The samples pick from a chain of 2,500 draws, which adds an error of its own.
    error = np.sqrt(variance * (1 / 400 + 4 / sampled.diagnostics["ess_bulk"]))
    assert_within_chance(left.mean(), 6 * one, error)


def test_the_predictive_samples_are_censored_as_the_data_were():
    data = rl.LifeData.right_censored([5, 8, 1, 10], [1, 1, 0, 0], count=[1, 1, 500, 2])
    *samples, _ = rl.plots.predictive(rl.fit("rayleigh", data, seed=1, draws=1000)).axes[0].lines
    # Four units pass age 1, so a curve can take no more than four steps after it.
    assert len(samples) == 50
    assert max(len({x for x in line.get_xdata() if 1 < x < 10}) for line in samples) <= 4


@pytest.mark.parametrize("plot", [*IMPLIED, "predictive"])
def test_the_name_of_the_ages_stays_literal(plot):
    data = rl.LifeData(SIX.lower, SIX.upper, time_label=AWKWARD)
    figure = getattr(rl.plots, plot)(rl.fit("rayleigh", data, of=[], seed=1, draws=100))
    assert labels(figure.axes[0])[0] == AWKWARD
    assert times_written(figure, AWKWARD) == 1 + (plot == "hazard")  # which is per that unit


def test_the_name_of_a_mode_stays_literal():
    data = rl.LifeData([1, 2, 3, 4], mode=[AWKWARD, "b", AWKWARD, "b"])
    figure = rl.plots.reliability(rl.fit("exponential", data, of=[], method="exact"))
    assert f"{AWKWARD} alone" in legend(figure.axes[0])
    assert times_written(figure, AWKWARD) == 1
