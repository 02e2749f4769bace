"""Decisions, forecasts, contrasts and plans, against closed forms and plain integration."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import raylife as rl
from tests.plots.artists import (
    AWKWARD,
    SHARES,
    THETA,
    assert_same,
    band,
    curve,
    labels,
    legend,
    line,
    named,
    scales,
    ticks,
    times_written,
)
from tests.support import SIX

REPLACE = "replace(planned=1, failure=10)"
WANTED = "reliability(t=1000) >= 0.9"
JUST = -np.log(0.9) / 1e6  # the theta that only just meets it


def cost_given(theta, age):
    in_use = np.sqrt(np.pi / theta) / 2 * special.erf(np.sqrt(theta) * age)
    return (10 - 9 * np.exp(-theta * age**2)) / in_use


def cost_at(age):
    theta = np.linspace(1e-9, 6e-3, 4001)
    return np.trapezoid(cost_given(theta, age) * THETA.pdf(theta), theta)


def test_the_cost_falls_to_its_marked_least_and_rises_towards_running_to_failure():
    data = rl.LifeData(SIX.lower, SIX.upper, time_label=AWKWARD)
    figure = rl.plots.cost(rl.fit("rayleigh", data, of=[], decide=REPLACE, method="exact"))
    (ax,) = figure.axes
    ages, costs = line(ax, "replacing at this age")
    assert_same(costs, [*map(cost_at, ages)], 1e-5)
    assert_same(line(ax, "running to failure")[1], [cost_at(1e9)] * 2, 1e-5)
    best = optimize.minimize_scalar(cost_at, bounds=(5, 50))
    assert_same(line(ax, f"least, at {best.x:.4g}"), [[best.x], [best.fun]], 1e-4)
    assert ages[0] < best.x < ages[-1]
    assert ax.get_ylim()[0] == 0 < cost_at(1e9) < ax.get_ylim()[1]
    assert labels(ax) == (f"age of replacement ({AWKWARD})", f"cost per unit of {AWKWARD}")
    assert times_written(figure, AWKWARD) == 2


def test_a_sampled_fit_averages_the_cost_of_a_new_decision_over_its_draws(sampled):
    ages, costs = line(rl.plots.cost(sampled, REPLACE).axes[0], "replacing at this age")
    theta = sampled.idata["posterior"]["theta"].to_numpy().reshape(-1, 1)
    assert_same(costs, cost_given(theta, ages).mean(axis=0), 1e-5)


def test_without_wear_out_no_age_is_marked():
    (ax,) = rl.plots.cost(rl.fit("exponential", SIX, of=[], method="exact"), REPLACE).axes
    assert legend(ax) == ["replacing at this age", "running to failure"]
    assert_same(line(ax, "running to failure")[1], [10 * 4 / 200] * 2)
    assert (np.diff(line(ax, "replacing at this age")[1]) < 0).all()


@pytest.fixture(scope="module")
def fleet():
    """Forty units run at age 15, and theta is gamma with shape 3 and rate 10,400."""
    data = rl.LifeData(
        [10, 20, 30, 15], [10, 20, 30, np.inf], count=[1, 1, 1, 40], time_label=AWKWARD
    )
    asked = {"predict": "forecast(periods=3, length=10)", "level": 0.9}
    return rl.fit("rayleigh", data, of=[], method="exact", **asked)


def failures(start, end):
    """The mean and the 90% interval of the number that fail between these spans of further use."""
    theta, k = np.linspace(0, 4e-3, 2001)[:, None], np.arange(41)
    first, last = (np.exp(-theta * ((15 + x) ** 2 - 225)) for x in (start, end))
    joint = stats.binom.pmf(k, 40, first - last) * stats.gamma(3, scale=1 / 10_400).pdf(theta)
    chances = np.trapezoid(joint, theta, axis=0)
    return k @ chances, *np.searchsorted(chances.cumsum(), [0.05, 0.95])


@pytest.mark.parametrize(
    ("spec", "ends"), [(None, [10, 20, 30]), ("forecast(periods=2, length=4)", [4, 8])]
)
def test_a_forecast_has_each_periods_failures_and_their_total(fleet, spec, ends):
    each, total = rl.plots.forecast(fleet, spec).axes
    middles = np.array(ends) - ends[0] / 2
    mean, *interval = np.transpose([failures(end - ends[0], end) for end in ends])
    assert_same([bar.get_center()[0] for bar in each.patches], middles)
    assert_same([bar.get_height() for bar in each.patches], mean)
    whiskers = np.array(named(each, "90% interval").get_segments()).T
    assert_same(whiskers, [[middles, middles], interval])
    mean, *interval = np.transpose([failures(0, end) for end in [0, *ends]])
    assert_same(line(total, "mean"), [[0, *ends], mean])
    assert_same(band(named(total, "90% interval")), [[0, *ends], *interval])


def test_a_forecast_names_its_axes_in_the_users_own_unit(fleet):
    figure = rl.plots.forecast(fleet)
    for ax, name in zip(
        figure.axes, ("failures in the period", "cumulative failures"), strict=True
    ):
        assert labels(ax) == (f"further use ({AWKWARD})", name)
        assert sorted(legend(ax)) == ["90% interval", "mean"]
    assert times_written(figure, AWKWARD) == 2


def groups(paces, of="life(p=0.1)"):
    """Copies of SIX, with each age multiplied by the group's pace."""
    data = {name: rl.LifeData(SIX.lower * x, SIX.upper * x) for name, x in paces.items()}
    return rl.contrast({k: rl.fit("rayleigh", x, of=of, method="exact") for k, x in data.items()})


def ratios(ax):
    *bars, level = ax.lines
    assert list(level.get_xdata()) == [1, 1]
    assert scales(ax)[0] == "log"
    assert [{*bar.get_ydata()} for bar in bars] == [{y} for y in ticks(ax.yaxis).values()]
    return dict(zip(ticks(ax.yaxis), (bar.get_xdata() for bar in bars), strict=True))


def test_a_contrast_of_two_has_each_groups_reliability_and_every_ratio():
    figure = rl.plots.contrast(groups({"A": 1, AWKWARD: 2}, ["life(p=0.1)", "hazard(t=10)"]))
    left, right = figure.axes
    assert (legend(left), labels(left)) == (["A", AWKWARD], ("time", "reliability"))
    for pace, (drawn, steps) in zip((1, 2), np.reshape(left.lines, (2, 2)), strict=True):
        ages, alive = curve(left, drawn.get_label())
        assert_same(alive, np.exp(-THETA.isf(SHARES) * (ages[:, None] / pace) ** 2))
        assert steps.get_color() == drawn.get_color()
        heights = np.interp(pace * np.array([5, 15, 25, 35, 50]), *steps.get_xydata().T)
        assert_same(heights, np.array([6, 5, 4, 3, 2]) / 6)
    life, hazard = ratios(right).values()
    assert_same(life, np.sqrt(stats.f(8, 8).ppf(SHARES)) / 2, 1e-3)
    assert_same(hazard, 4 * stats.f(8, 8).ppf(SHARES), 1e-3)
    assert (labels(right)[0], times_written(figure, AWKWARD)) == (f"A over {AWKWARD}", 2)


def test_a_contrast_of_three_has_one_ratio_for_each_pair():
    paces = {"A": 1, "B": 2, "C": 5}
    _, ax = rl.plots.contrast(groups(paces)).axes
    found = ratios(ax)
    assert (list(found), labels(ax)[0]) == (
        ["A over B", "A over C", "B over C"],
        "ratio of B10 life",
    )
    for pair, ends in found.items():
        assert_same(
            ends, np.sqrt(stats.f(8, 8).ppf(SHARES)) * paces[pair[0]] / paces[pair[-1]], 1e-3
        )


def test_a_group_whose_name_starts_with_an_underscore_stays_in_the_legend():
    # To matplotlib, such a label means that the line has none.
    first, *others = legend(rl.plots.contrast(groups({"_old": 1, "new": 2})).axes[0])
    assert (first.endswith("_old"), others) == (True, ["new"])


def test_a_plan_lies_on_the_curve_of_the_success_run():
    (ax,) = rl.plots.plan(rl.plan(WANTED, "rayleigh", units=10, method="exact")).axes
    assert (labels(ax), scales(ax)) == (("duration", "units"), ("log", "log"))
    assert legend(ax) == ["the tests", "this plan"]
    durations, units = line(ax, "the tests")
    assert units[0] < 10 < units[-1]
    assert_same(np.exp(-JUST * units * durations**2), np.full(len(units), 0.1))
    assert_same(line(ax, "this plan"), [[np.sqrt(np.log(10) / JUST / 10)], [10]])


def test_a_plan_with_a_prior_is_drawn_beside_the_test_with_none():
    plan = rl.plan(WANTED, "rayleigh", "gamma(shape=2, rate=2e7)", units=10, method="exact")
    (ax,) = rl.plots.plan(plan).axes
    assert legend(ax) == ["with the prior", "with no prior", "this plan"]
    durations, units = line(ax, "with the prior")
    assert_same(durations, np.sqrt((stats.gamma(2).ppf(0.9) / JUST - 2e7) / units))
    assert_same(line(ax, "with no prior"), [np.sqrt(np.log(10) / JUST / units), units])
    assert_same(line(ax, "this plan"), [durations[units == 10], [10]])


def test_a_plan_that_needs_no_test_has_no_plot():
    plan = rl.plan(WANTED, "rayleigh", "gamma(shape=2, rate=1e9)", units=10, method="exact")
    with pytest.raises(rl.InputError, match="no test to plot"):
        rl.plots.plan(plan)
