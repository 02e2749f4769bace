"""Posteriors and change points, against gamma distributions and their mixtures."""

import numpy as np
import pytest
from scipy import special, stats

import raylife as rl
from tests.plots.artists import (
    AWKWARD,
    SHARES,
    THETA,
    assert_same,
    boxes,
    curve,
    labels,
    legend,
    line,
    named,
    scales,
    ticks,
    times_written,
)
from tests.support import ONE_FAILURE, SIX, assert_within_chance

PRIOR = "gamma(shape=2, rate=1000)"
TIMES = np.array([0.5, 0.3, 0.6, 0.4, 0.7, 6, 4.5, 7, 5, 8])
FAILED = np.arange(10) != 7


@pytest.fixture(scope="module")
def informed():
    return rl.fit("rayleigh", SIX, PRIOR, method="exact")


def test_the_exact_density_and_a_proper_prior_are_the_gammas(informed):
    (ax,) = rl.plots.posterior(informed).axes
    assert (labels(ax), scales(ax)) == (("theta (θ = 1/η²)", "density"), ("linear", "linear"))
    assert legend(ax) == ["exact", "prior", "squared"]
    law, (x, density) = stats.gamma(6, scale=1 / 9000), line(ax, "exact")
    assert_same(density, law.pdf(x), 0.02)  # each height is an average over a short stretch
    assert law.cdf(x[0]) < 0.005 < 0.995 < law.cdf(x[-1])
    assert ax.get_ylim()[0] == 0 < density.max() < ax.get_ylim()[1]
    x, prior = line(ax, "prior")
    assert_same(prior, stats.gamma(2, scale=1 / 1000).pdf(x))


def test_an_improper_prior_keeps_its_shape_and_says_so(exact):
    x, prior = line(rl.plots.posterior(exact).axes[0], "prior (improper)")
    assert_same(prior / prior[0], x[0] / x)


def test_each_loss_marks_its_estimate(sampled):
    (ax,) = rl.plots.posterior(sampled).axes
    assert legend(ax) == ["draws", "exact", "prior (improper)", "squared", "entropy"]
    assert_same([line(ax, x)[0] for x in ("squared", "entropy")], [[4 / 8000] * 2, [3 / 8000] * 2])


def test_an_estimate_that_does_not_exist_has_no_mark():
    fit = rl.fit("rayleigh", ONE_FAILURE, losses=["squared", "entropy"], method="exact")
    assert legend(rl.plots.posterior(fit).axes[0]) == ["exact", "prior (improper)", "squared"]


def test_the_histogram_is_a_density_of_all_the_draws(sampled):
    heights, edges, _ = named(rl.plots.posterior(sampled).axes[0], "draws").get_data()
    draws, areas = sampled.idata["posterior"]["theta"].to_numpy(), heights * np.diff(edges)
    assert_same(areas, np.histogram(draws, edges)[0] / draws.size)
    share = np.ptp(THETA.cdf(edges[[0, 15]]))
    assert_within_chance(areas[:15].sum(), share, 0.5 / np.sqrt(sampled.diagnostics["ess_bulk"]))


def test_a_long_tail_is_drawn_as_the_density_of_the_logarithm():
    fit = rl.fit("weibull(shape=1)", ONE_FAILURE, "lognormal(mu=4, sigma=3)", method="exact")
    (ax,) = rl.plots.posterior(fit).axes
    assert scales(ax) == ("log", "linear")
    x, prior = line(ax, "prior")
    assert_same(prior, stats.norm(4, 3).pdf(np.log(x)))

    def kernel(u):
        return np.exp(-u - 60 * np.exp(-u)) * stats.norm(4, 3).pdf(u)

    x, density = line(ax, "exact")
    grid = np.linspace(-3, 25, 2000)
    assert_same(density, kernel(np.log(x)) / np.trapezoid(kernel(grid), grid), 0.02)


def test_each_parameter_has_a_panel_unless_one_is_named():
    times = np.exp([0.2, 0.9, 1.1, 1.6, 2.4, 1.3])
    fit = rl.fit("lognormal", times, ["uniform", "jeffreys"], of=[], method="exact")
    assert [labels(ax)[0] for ax in rl.plots.posterior(fit).axes] == [
        "mu (μ, the mean of ln t)",
        "sigma (σ)",
    ]
    (ax,) = rl.plots.posterior(fit, "mu").axes
    x, density = line(ax, "exact")
    assert_same(density, stats.t(5, 1.25, stats.sem(np.log(times))).pdf(x), 0.02)
    with pytest.raises(rl.InputError, match="Did you mean sigma"):
        rl.plots.posterior(fit, "sigm")


def test_the_name_of_a_loss_stays_literal():
    def loss(d, x):
        return (d - 2 * x) ** 2

    loss.__name__ = AWKWARD
    figure = rl.plots.posterior(rl.fit("rayleigh", SIX, of="theta", losses=loss, method="exact"))
    assert legend(figure.axes[0])[-1] == AWKWARD
    assert times_written(figure, AWKWARD) == 1


@pytest.mark.parametrize(
    ("of", "label", "figure_of"),
    [
        (None, "theta", lambda x: x),
        ("life(p=0.1)", "life(p=0.1)", lambda x: np.sqrt(-np.log(0.9) / x[::-1])),
    ],
)
def test_boxes_have_each_posteriors_quartiles_and_whiskers(exact, informed, of, label, figure_of):
    figure = rl.plots.posterior_boxes({"vague": exact, AWKWARD: informed}, of)
    (ax,), shares = figure.axes, [0.025, 0.25, 0.5, 0.75, 0.975]
    found = boxes(ax)
    assert_same(found["vague"], figure_of(THETA.ppf(shares)))
    assert_same(found[AWKWARD], figure_of(stats.gamma(6, scale=1 / 9000).ppf(shares)))
    assert ticks(ax.yaxis)["vague"] > ticks(ax.yaxis)[AWKWARD]  # the first is on top
    assert (labels(ax)[0], times_written(figure, AWKWARD)) == (label, 1)


@pytest.fixture(scope="module")
def change():
    data = rl.LifeData(TIMES, np.where(FAILED, TIMES, np.inf), time_label=AWKWARD)
    return rl.fit("rayleigh-change-point", data, "gamma(shape=2, rate=1)", of=[], method="exact")


def sides():
    """For each m, its chance, and the shape and rate of the gamma before it and after it."""
    before = np.array([FAILED.cumsum(), (TIMES**2).cumsum()])
    both = np.array([before, before[:, -1:] - before])[..., :-1] + [[2], [1]]
    shape, rate = both[:, 0], both[:, 1]
    return special.softmax((special.gammaln(shape) - shape * np.log(rate)).sum(axis=0)), both


def test_the_sequence_is_drawn_in_order_and_split_at_the_likeliest_change(change):
    figure = rl.plots.change_point(change)
    top, bottom = figure.axes
    assert legend(top) == ["failed", "still running", "likeliest change"]
    assert_same(line(top, "failed"), [np.arange(1, 11)[FAILED], TIMES[FAILED]])
    assert_same(line(top, "still running"), [[8], [7]])
    assert line(top, "likeliest change")[0].tolist() == [5.5, 5.5]
    assert top.get_xlim() == bottom.get_xlim()
    assert (labels(top)[1], times_written(figure, AWKWARD)) == (AWKWARD, 1)


def test_each_position_has_a_bar_as_high_as_its_probability(change):
    _, ax = rl.plots.change_point(change).axes
    bars, (chances, _) = np.array(ax.collections[0].get_segments()), sides()
    (seen,) = np.nonzero(chances > 1e-4 * chances.max())
    assert len(seen) > 2
    assert_same(bars, [[[i + 1, 0], [i + 1, chances[i]]] for i in seen])
    assert labels(ax)[1] == "probability of m"


@pytest.mark.parametrize(
    ("side", "name", "ages"),
    [(0, "before", [0.3, 0.4, 0.5, 0.6, 0.7]), (1, "after", [4.5, 5, 6, 8])],
)
def test_each_side_of_the_change_has_its_own_curve_and_data(change, side, name, ages):
    (ax,) = rl.plots.reliability(change).axes
    assert np.unique(line(ax, f"Kaplan–Meier, {name}")[0]).tolist() == [0, *ages]
    t, alive = curve(ax, f"model, {name}, 95% band")
    chances, both = sides()
    shape, rate = both[side]
    thetas = -np.log(alive[..., None]) / t[:, None, None] ** 2
    shares = stats.gamma(shape, scale=1 / rate).sf(thetas) @ chances
    assert_same(shares, np.broadcast_to(SHARES, shares.shape), 1e-5)
