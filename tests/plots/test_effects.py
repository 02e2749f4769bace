"""Effects. With a known sigma and flat priors, a lognormal regression is a normal linear model."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.plots.artists import (
    AWKWARD,
    SHARES,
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
from tests.support import assert_within_chance

MODEL, SIGMA = "lognormal(sigma=0.5)", 0.5
VOLTS = np.repeat([10.0, 20, 40], 3)
LOTS = np.repeat(["a", AWKWARD, "c"], 3)
TIMES = np.array([700, 1100, 1900, 150, 260, 420, 45, 60, 110.0])
# A band of an exact fit of several parameters is a sketch, which is the same on every machine.
SKETCH = 0.01


def log_life(volts, p):
    """The posterior of the log of the age by which the share p has failed."""
    x, y = np.log(VOLTS / 20), np.log(TIMES)
    at = np.log(np.asarray(volts) / 20)
    centre = y.mean() + at * (x @ y) / (x @ x) + SIGMA * stats.norm.ppf(p)
    return stats.norm(centre, SIGMA * np.sqrt(1 / 9 + at**2 / (x @ x)))


def assert_at_the_shares(found):
    assert_same(found, np.broadcast_to(SHARES, found.shape), 0, abs=SKETCH)


@pytest.fixture(scope="module")
def stress():
    data = rl.LifeData(TIMES, columns={"volts": VOLTS}, time_label="hours")
    asked = {"effects": "volts=power(ref=20)", "given": "volts=5", "of": [], "method": "exact"}
    return rl.fit(MODEL, data, ["mu=uniform", "b_volts=uniform"], **asked)


@pytest.fixture(scope="module")
def life_stress(stress):
    (ax,) = rl.plots.life_stress(stress).axes
    return ax


@pytest.mark.parametrize(("name", "p"), [("median life", 0.5), ("B10 life", 0.1)])
def test_life_against_stress_runs_from_use_to_the_hardest_test(life_stress, name, p):
    volts, lives = curve(life_stress, f"{name}, 95% band")
    assert_same(volts[[0, -1]], [5, 40])
    assert_at_the_shares(log_life(volts[:, None], p).cdf(np.log(lives)))


def test_each_unit_sits_at_its_own_stress_and_age_and_use_is_marked(life_stress):
    assert_same(line(life_stress, "failed"), [VOLTS, TIMES])
    assert line(life_stress, "given")[0].tolist() == [5, 5]
    assert (labels(life_stress), scales(life_stress)) == (
        ("volts, on a log scale", "hours"),
        ("log", "log"),
    )
    assert legend(life_stress) == ["median life, 95% band", "B10 life, 95% band", "failed", "given"]


def test_censored_units_have_their_own_marks_and_names_stay_literal():
    lower, upper = [3, 5, 0, 9, 12, 20], [3, 5, 4, 9, 12, np.inf]
    data = rl.LifeData(lower, upper, columns={AWKWARD: [3, 3, 2, 2, 1, 1]}, time_label=AWKWARD)
    fit = rl.fit("rayleigh", data, effects={AWKWARD: "linear"}, of=[], seed=1, draws=100)
    figure = rl.plots.life_stress(fit)
    (ax,) = figure.axes
    assert_same(line(ax, "still running"), [[1], [20]])
    assert_same(line(ax, "failed before"), [[2], [4]])
    assert (
        len({named(ax, x).get_marker() for x in ("failed", "still running", "failed before")}) == 3
    )
    assert (scales(ax), times_written(figure, AWKWARD)) == (("linear", "log"), 2)


def test_a_residual_is_the_units_place_in_its_own_fitted_distribution(stress):
    (ax,) = rl.plots.residuals(stress).axes
    factors, heights = line(ax, "failed")
    centres = log_life(VOLTS, 0.5).mean()
    assert_same(factors, np.exp(centres - log_life(20, 0.5).mean()), 0.01)
    assert_same(heights, paper(stats.norm(centres, SIGMA).cdf(np.log(TIMES))), 0, abs=0.02)
    marks = ticks(ax.yaxis)
    assert_same([*marks.values()], paper([float(percent) / 100 for percent in marks]))
    assert_same(ax.lines[-1].get_ydata(), paper([0.5, 0.5]))
    assert scales(ax) == ("log", "linear")


def test_lognormal_paper_has_a_line_for_each_level_and_for_use(stress):
    (ax,) = rl.plots.probability(stress).axes
    percents, places = zip(*ticks(ax.yaxis).items(), strict=True)
    score = np.polynomial.Polynomial.fit(places, stats.norm.ppf(np.array(percents, float) / 100), 1)
    assert legend(ax) == ["volts=10", "volts=20", "volts=40", "volts=5"]
    points = {x.get_color(): x.get_xydata().T for x in ax.lines if x.get_marker() == "o"}
    for volts in (10, 20, 40):
        ages, heights = points.pop(named(ax, f"volts={volts}").get_color())
        assert_same(
            [ages, stats.norm.cdf(score(heights))], [TIMES[volts == VOLTS], [1 / 6, 1 / 2, 5 / 6]]
        )
    assert not points
    for volts in (5, 10, 20, 40):
        ages, heights = line(ax, f"volts={volts}")
        inside = (ax.get_ylim()[0] < heights) & (heights < ax.get_ylim()[1])
        shares = log_life(volts, stats.norm.cdf(score(heights[inside]))).cdf(np.log(ages[inside]))
        assert_same(shares, np.full(len(shares), 0.5), 0, abs=SKETCH)


def test_reliability_is_drawn_for_use_alone(stress):
    (ax,) = rl.plots.reliability(stress).axes
    assert legend(ax) == ["volts=5"]
    ages, alive = curve(ax, "volts=5")
    inside = (alive < 1 - 1e-9).all(axis=1)
    assert_at_the_shares(log_life(5, 1 - alive[inside]).cdf(np.log(ages[inside, None])))


@pytest.fixture(scope="module")
def factor():
    data = rl.LifeData(np.roll(TIMES, 3), columns={"lot": LOTS})
    priors = ["mu=uniform", "b_lot=uniform"]
    return rl.fit(MODEL, data, priors, effects="lot=factor(ref=a)", of=[], method="exact")


def forest(ax):
    """By label, from the top: the lower end, the point and the upper end."""
    bars, points = ax.collections
    assert ax.yaxis_inverted()
    lower, upper = np.array(bars.get_segments()).transpose(1, 0, 2)
    three = np.stack([lower, points.get_offsets(), upper], axis=1)
    assert ([*ticks(ax.yaxis).values()] == three[..., 1].T).all()
    return dict(zip(ticks(ax.yaxis), three[..., 0], strict=True))


def test_a_forest_has_each_levels_life_over_the_references_longest_first(factor):
    figure = rl.plots.forest(factor)
    (ax,) = figure.axes
    found, logs = forest(ax), np.log(factor.data.lower)
    assert list(found) == [AWKWARD, "c"]
    for lot, ends in found.items():
        law = stats.norm(
            logs[lot == LOTS].mean() - logs[LOTS == "a"].mean(), SIGMA * (2 / 3) ** 0.5
        )
        assert_at_the_shares(law.cdf(np.log(ends)))
    assert (labels(ax), scales(ax)) == (("life over that of a", "lot"), ("log", "linear"))
    assert list(ax.lines[0].get_xdata()) == [1, 1]
    assert times_written(figure, AWKWARD) == 1


def test_pooled_groups_are_followed_by_a_new_one():
    data = rl.LifeData(np.roll(TIMES, 3), columns={"lot": np.repeat([*"abc"], 3)})
    options = {"sampler": "metropolis", "method": "mcmc", "seed": 1, "draws": 2500}
    fit = rl.fit(MODEL, data, effects="lot=pooled", of=[], **options)
    (ax,) = rl.plots.forest(fit).axes
    found, draws = forest(ax), fit.idata["posterior"]
    assert list(found) == ["b", "c", "a", "a new one"]
    for lot in "abc":
        own = np.sort(draws["b_lot"].sel(lot=lot), axis=None)
        # Rules for a quantile differ by a draw or so.
        low, high = (own[(SHARES * len(own)).astype(int) + step] for step in (-2, 2))
        assert_same(found[lot], np.clip(found[lot], np.exp(low), np.exp(high)))
    # Given each draw of their spread, a new group is normal about 0.
    shares = stats.norm.cdf(np.log(found["a new one"]) / draws["sd_lot"].to_numpy().reshape(-1, 1))
    ess = min(fit.diagnostics[x] for x in ("ess_bulk", "ess_tail"))
    assert_within_chance(shares.mean(axis=0), SHARES, np.sqrt(SHARES * (1 - SHARES) / ess))
    *old, new = map(tuple, ax.collections[1].get_facecolor())
    assert new not in old


def test_the_wrong_kind_of_effect_is_sent_to_the_other_plot(stress, factor):
    with pytest.raises(rl.InputError, match="use life_stress"):
        rl.plots.forest(stress)
    with pytest.raises(rl.InputError, match="use forest"):
        rl.plots.life_stress(factor)


def test_an_unknown_column_is_named(stress, factor):
    with pytest.raises(rl.InputError, match="Did you mean volts"):
        rl.plots.life_stress(stress, "volt")
    with pytest.raises(rl.InputError, match="Did you mean lot"):
        rl.plots.forest(factor, "lots")
