"""The plots of the chains and of the check, against the fit's own draws and table."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import raylife as rl
from tests.plots.artists import AWKWARD, assert_same, labels, shown, ticks, times_written
from tests.support import SIX


@pytest.fixture(scope="module")
def two():
    return rl.fit("weibull", SIX, of=[], seed=1, chains=3, draws=2000)


def panels(plot, fit):
    """Each panel, with the draws of the parameter that its title names."""
    axes = plot(fit).axes
    assert [shown(ax.title) for ax in axes] == ["shape", "scale"]
    return [(ax, fit.idata["posterior"][ax.get_title()].to_numpy()) for ax in axes]


def test_the_trace_is_the_first_500_draws_of_each_chain(two):
    for ax, draws in panels(rl.plots.trace, two):
        assert_same([x.get_ydata() for x in ax.lines], draws[:, :500], 0)
        assert len({str(x.get_color()) for x in ax.lines}) == 3


def test_each_chains_ranks_are_drawn_as_their_departure_from_uniform(two):
    for ax, draws in panels(rl.plots.rank, two):
        thinned = draws[:, ::2]
        ranks = stats.rankdata(thinned).reshape(thinned.shape) / thinned.size
        for drawn, own in zip(ax.lines, ranks, strict=True):
            x, y = drawn.get_xydata().T
            below, up_to = ((own[:, None] <= x + slack).mean(axis=0) for slack in (-0.002, 0.002))
            assert len(x) == 1000
            # There are several ways to make ranks into shares, which differ by about one rank.
            assert ((below - 1e-9 <= x + y) & (x + y <= up_to + 1e-9)).all()


def test_the_ess_is_that_of_all_the_draws_at_each_quantile(two):
    for ax, draws in panels(rl.plots.ess, two):
        shares, sizes = ax.collections[0].get_offsets().T
        assert shares.min() < 0.1 < 0.9 < shares.max()
        assert_same(sizes, [az.ess(draws, method="quantile", prob=float(p)) for p in shares])
        assert [x.get_ydata()[0] for x in ax.lines] == [400]  # the least that a verdict accepts


@pytest.mark.parametrize("plot", ["trace", "rank", "ess"])
def test_the_name_of_a_column_stays_literal_in_a_parameters_title(plot):
    data = rl.LifeData([3, 5, 4, 9, 12, 20], columns={AWKWARD: [3, 3, 2, 2, 1, 1]})
    fit = rl.fit("rayleigh", data, effects={AWKWARD: "linear"}, of=[], seed=1, draws=200)
    assert times_written(getattr(rl.plots, plot)(fit), f"b_{AWKWARD}") == 1


def test_ranks_need_several_chains():
    with pytest.raises(rl.InputError, match="this fit has one"):
        rl.plots.rank(rl.fit("rayleigh", SIX, seed=1, chains=1, draws=100))


def test_the_check_has_a_point_for_each_row_within_the_band_that_chance_allows(sampled):
    (ax,) = rl.plots.check(sampled).axes
    names, (span,) = ticks(ax.yaxis), ax.patches
    assert list(names) == ["theta", "life(p=0.1)"]
    for (name, place), points in zip(names.items(), ax.collections, strict=True):
        z, y = points.get_offsets().T
        assert_same(z, [(x.mcmc - x.exact) / x.mcse for x in sampled.results.where(quantity=name)])
        assert (abs(y - place) < 0.5).all()
    limit = stats.norm.isf(0.002 / 2 / len(sampled.results.rows))
    assert_same([span.get_x(), span.get_x() + span.get_width()], [-limit, limit])
    assert labels(ax)[0] == "(MCMC − exact) / Monte Carlo error"


def test_rows_that_disagree_are_kept_on_the_page_in_another_colour():
    with pm.Model() as model:
        pm.Normal("right", 0, 1)
        pm.Normal("wrong", 0, 1)
    right, wrong = np.random.default_rng(1).standard_normal((2, 4, 1000))
    found = rl.check(model, az.from_dict({"posterior": {"right": right, "wrong": wrong + 2}}))
    (ax,) = rl.plots.check(found).axes
    points = dict(zip(ticks(ax.yaxis), ax.collections, strict=True))
    assert (points["wrong"].get_offsets()[:, 0] == ax.get_xlim()[1]).all()
    assert (abs(points["right"].get_offsets()[:, 0]) < ax.patches[0].get_width() / 2).all()
    shades = [{*map(tuple, points[x].get_facecolor())} for x in ("right", "wrong")]
    assert [len(shades[0]), len(shades[1]), len(shades[0] | shades[1])] == [1, 1, 2]
