"""The plots of a study, against closed forms worked out on the study's own samples."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.plots.artists import (
    AWKWARD,
    assert_same,
    boxes,
    labels,
    legend,
    line,
    ticks,
    times_written,
)

DESIGNS = {"sequence(n=5)": 5, "type-ii(n=12, above=4)": 8}  # with their failures
PRIORS = {"jeffreys": 0, "uniform": 1}  # with what each adds to the shape of the posterior
AGAINST, SMALL = np.array([1, 2, 4]), "sequence(n=5)"
PLAN = {"model": "rayleigh", "truth": {"theta": 2}, "method": "exact", "seed": 1}


@pytest.fixture(scope="module")
def study():
    cells = {"designs": [*DESIGNS], "priors": [*PRIORS], "against": AGAINST.tolist()}
    return rl.study(**PLAN, **cells, level=0.9, replicates=40)


def posteriors(study, design, prior):
    exposures = np.array([x.count @ x.lower**2 for x in study.samples(design=design)])
    return stats.gamma(DESIGNS[design] + PRIORS[prior], scale=1 / exposures)


@pytest.mark.parametrize(("name", "power"), [("mse", 2), ("bias", 1)])
def test_a_metric_runs_across_the_designs_with_bars_of_two_errors(study, name, power):
    figure = rl.plots.metric(study, name)
    (ax,) = figure.axes
    assert (legend(figure), labels(ax)[1]) == ([*PRIORS], f"{name} of theta")
    assert ticks(ax.xaxis) == {"sequence\nn=5": 0, "type-ii\nn=12\nabove=4": 1}
    for prior, (points, _, (bars,)) in zip(PRIORS, ax.containers, strict=True):
        each = np.array([(posteriors(study, x, prior).mean() - 2) ** power for x in DESIGNS])
        mean, error = each.mean(axis=1), stats.sem(each, axis=1)
        assert_same(points.get_xydata()[:, 0], [0, 1], abs=0.1)
        assert_same(points.get_xydata()[:, 1], mean)
        assert_same(np.array(bars.get_segments())[..., 1].T, [mean - 2 * error, mean + 2 * error])


def test_keywords_choose_the_rows(study):
    (ax,) = rl.plots.metric(study, "estimate", prior="uniform", design=SMALL).axes
    ((points, *_),) = ax.containers
    assert_same(points.get_xydata()[:, 1], [posteriors(study, SMALL, "uniform").mean().mean()])


def test_bias_and_mse_are_measured_from_each_value(study):
    figure = rl.plots.bias_mse(study, design=SMALL)
    (ax,) = figure.axes
    assert (legend(figure), labels(ax)) == ([*PRIORS], ("bias", "mean squared error"))
    for prior in PRIORS:
        gaps = posteriors(study, SMALL, prior).mean() - AGAINST[:, None]
        assert_same(line(ax, prior), [gaps.mean(axis=1), (gaps**2).mean(axis=1)])
    assert [x.get_text() for x in ax.texts] == ["1", "2", "4"]
    assert_same([x.xy for x in ax.texts], line(ax, "jeffreys").T)


def test_coverage_is_the_share_of_intervals_that_hold_each_value(study):
    figure = rl.plots.coverage(study)
    (ax,) = figure.axes
    assert legend(figure) == [f"{design}; {prior}" for design in DESIGNS for prior in PRIORS]
    for label in legend(figure):
        lower, upper = posteriors(study, *label.split("; ")).interval(0.9)
        held = (lower < AGAINST[:, None]) & (AGAINST[:, None] < upper)
        assert_same(line(ax, label), [AGAINST, held.mean(axis=1)])
    assert list(ax.lines[-1].get_ydata()) == [0.9, 0.9]
    assert labels(ax) == ("supposed theta", "coverage")


def test_boxes_have_the_spread_of_each_estimator_beside_its_own_truth():
    study = rl.study(**PLAN | {"truth": {"theta": [2, 5]}}, designs=SMALL, replicates=40)
    (ax,) = rl.plots.boxes(study).axes
    found, truths = boxes(ax), {y: x for x, y in line(ax, "truth").T}
    for theta, label in ((2, "1. theta=2"), (5, "2. theta=5")):
        estimates = [5 / (x.lower @ x.lower) for x in study.samples(truth={"theta": theta})]
        assert_same(found[label], np.quantile(estimates, [0.025, 0.25, 0.5, 0.75, 0.975]))
        assert truths[ticks(ax.yaxis)[label]] == theta
    assert (labels(ax)[0], legend(ax)) == ("estimate of theta", ["truth"])


def test_frequencies_count_each_estimate_of_the_change():
    losses = ["zero-one", "squared"]
    study = rl.study(
        **PLAN | {"model": "rayleigh-change-point", "truth": {"lam1": 4, "lam2": 0.5, "m": 4}},
        designs="sequence(n=8)",
        priors="gamma(shape=1, rate=0.5)",
        of="m",
        losses=losses,
        replicates=30,
    )
    figure, each = rl.plots.frequencies(study), study.replicates().query("statistic == 'estimate'")
    (ax,) = figure.axes
    assert (legend(figure), labels(ax)) == (
        losses,
        ("estimate of m, rounded", "share of replicates"),
    )
    for loss, bars in zip(losses, ax.containers, strict=True):
        places, counts = np.unique(each.value[each.loss == loss].round(), return_counts=True)
        assert len(places) > 1
        assert_same([bar.get_center()[0] for bar in bars], places, 0, abs=0.4)
        assert_same([bar.get_height() for bar in bars], counts / 30)
    spans = np.array(sorted((bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches))
    assert (np.diff(spans.ravel()) > -1e-9).all()  # no bar hides another


@pytest.mark.parametrize("plot", ["metric", "bias_mse", "boxes"])
def test_the_name_of_a_loss_stays_literal(plot):
    def loss(d, x):
        return (d - x) ** 2

    loss.__name__ = AWKWARD
    study = rl.study(**PLAN, designs=SMALL, losses=["squared", loss], against=[1], replicates=3)
    assert times_written(getattr(rl.plots, plot)(study), AWKWARD) == 1


@pytest.mark.parametrize(
    ("plot", "keywords", "remedy"),
    [
        ("metric", {"name": "msd"}, "check the metric's name"),
        ("boxes", {"prior": "flat"}, "check the names"),
        ("frequencies", {}, "needs a change point"),
        ("bias_mse", {}, "give against"),
        ("coverage", {}, "give against"),
    ],
)
def test_rows_that_the_study_lacks_are_refused_with_a_remedy(plot, keywords, remedy):
    study = rl.study(**PLAN, designs=SMALL, replicates=3)
    with pytest.raises(rl.InputError, match=remedy):
        getattr(rl.plots, plot)(study, **keywords)


def test_a_misspelt_keyword_is_bad_input(study):
    with pytest.raises(rl.InputError, match="priors"):
        rl.plots.metric(study, priors="uniform")


@pytest.mark.parametrize(("replicates", "bins"), [(40, 4), (400, 20)])
def test_ranks_are_counted_over_the_band_of_a_correct_sampler(replicates, bins):
    found = rl.sbc("rayleigh", SMALL, "gamma(shape=2, rate=1)", replicates=replicates, seed=1)
    (ax,) = rl.plots.sbc_ranks(found).axes
    span, bars = ax.patches
    counts, edges, _ = bars.get_data()
    assert_same(edges, np.linspace(0, 100, bins + 1))
    assert_same(counts, np.histogram(found.ranks["theta"], edges)[0])
    ends = [span.get_y(), span.get_y() + span.get_height()]
    assert_same(ends, stats.binom(replicates, 1 / bins).ppf([0.005, 0.995]))
    assert labels(ax) == ("rank of the true theta", "replicates")
