import numpy as np
import pytest
from scipy import special, stats

import raylife as rl
from tests.support import assert_agrees, assert_within_chance, exact, example, near

pytestmark = pytest.mark.filterwarnings("ignore::raylife.FitWarning")

# Failures, running units, an interval and late entry.
DATA = rl.LifeData(
    [0.5, 0.8, 0.4, 0.7, 0.6, 1.9, 1.0, 2.4, 1.5],
    [0.5, 0.8, np.inf, 0.7, 0.6, 1.9, 1.6, np.inf, 1.5],
    entry=[0, 0.3, 0, 0, 0, 0, 0, 0.5, 0],
)
PRIORS = {"shape": "gamma(shape=9, rate=4)", "scale": "lognormal(mu=0, sigma=0.7)"}


def chances(fit):
    rows = fit.results.where(quantity="m", statistic="probability")
    return np.array([[row.exact, row.error or 0] for row in rows]).T


@pytest.mark.parametrize(
    ("spec", "free"),
    [
        ("change-point(exponential)", "rate1 rate2"),
        ("change-point(weibull(shape=2))", "scale1 scale2"),
        ("change-point(lomax)", "shape scale1 scale2"),
        ("change-point(lognormal)", "mu1 mu2 sigma"),
        ("change-point(normal)", "mu1 mu2 sigma"),
        ("change-point(shifted(weibull))", "shape scale1 scale2 threshold"),
        ("change-point(weibull, changes=shape)", "shape1 shape2 scale"),
        ("change-point(weibull, changes=[shape, scale])", "shape1 shape2 scale1 scale2"),
    ],
)
def test_what_changes(spec, free):
    model = rl.ChangePoint.parse(spec)
    assert (str(model), model.free) == (spec, tuple(free.split()))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("change-point", "write change-point"),
        ("change-point(weibull, shape=2)", "write change-point"),
        ("change-point(weibull, changes=scael)", "scale"),
        ("change-point(shifted(weibull), changes=threshold)", "cannot change"),
        ("change-point(mixture(weibull, weibull))", "say what changes"),
    ],
)
def test_refusals_name_the_remedy(spec, message):
    with pytest.raises(rl.InputError, match=message):
        rl.fit(spec, DATA)


def test_rayleigh_is_acharyas_model():
    data, prior = example("acharya-sequence"), ["gamma(shape=1, rate=2)", "gamma(shape=3, rate=2)"]
    tables = (
        rl.fit(model, data, prior, predict="next", method="exact").results
        for model in ("change-point(rayleigh)", "rayleigh-change-point")
    )
    ours, his = ([row.exact or 0 for row in table] for table in tables)
    assert ours == near(his, 1e-9)


def test_the_coal_mines_against_the_conjugate_sum():
    gaps = example("coal-intervals").lower
    gaps = np.where(gaps > 0, gaps, 0.5)
    m, before = np.arange(1, len(gaps)), gaps.cumsum()[:-1]
    shapes, rates = 2 + np.array([m, len(gaps) - m]), 100 + np.array([before, gaps.sum() - before])
    weights = special.softmax((special.gammaln(shapes) - shapes * np.log(rates)).sum(axis=0))
    fit = rl.fit("change-point(exponential)", gaps, "gamma(shape=2, rate=100)", seed=1, draws=4000)
    assert chances(fit)[0] == near(weights)
    assert [exact(fit, "rate1"), exact(fit, "rate2")] == near(shapes / rates @ weights)
    assert_agrees(fit.results)


@pytest.fixture(scope="module")
def weibull():
    asked = ["m", "shape", "scale2", "reliability(t=1, segment=1)"]
    options = {"of": asked, "predict": "failures(by=3)", "seed": 1, "draws": 4000}
    return rl.fit("change-point(weibull)", DATA, PRIORS, **options)


@pytest.mark.slow
def test_weibull_against_a_grid(weibull):
    shape, scale = np.geomspace(0.05, 15, 300)[:, None], np.geomspace(0.005, 200, 1500)
    life = stats.weibull_min(shape, scale=scale)
    lower, upper, _, entry = (x[:, None, None] for x in DATA.rows[:4])
    with np.errstate(all="ignore"):
        each = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
        each = np.nan_to_num(each / life.sf(entry))
        fails = np.nan_to_num(1 - life.sf(3) / life.sf(lower))
    outer, inner = (
        stats.gamma(9, scale=0.25).pdf(shape) * shape,
        stats.lognorm(0.7).pdf(scale) * scale,
    )
    inner, n = inner / inner.sum(), len(each)

    def masses(first=1, second=1):
        sides = (
            (outer * first * each[:m].prod(axis=0) @ inner, second * each[m:].prod(axis=0) @ inner)
            for m in range(1, n + 1)
        )
        return np.array([a @ b for a, b in sides])

    plain = masses()
    total, (found, errors) = plain[:-1].sum(), chances(weibull)
    assert_within_chance(found, plain[:-1] / total, errors)
    m = np.arange(1, n + 1)
    count = sum(np.where(i < m, masses(fails[i]), masses(1, fails[i])) for i in (2, 7))
    for label, statistic, wanted in (
        ("m", "estimate", (m * plain)[:-1].sum() / total),
        ("shape", "estimate", masses(shape)[:-1].sum() / total),
        ("scale2", "estimate", masses(1, scale)[:-1].sum() / total),
        ("reliability(t=1, segment=1)", "estimate", masses(life.sf(1))[:-1].sum() / total),
        ("failures(by=3)", "mean", count[:-1].sum() / total),
        ("change", "log-bayes-factor", np.log(total / (n - 1) / plain[-1])),
    ):
        row = weibull.results.row(quantity=label, statistic=statistic)
        assert_within_chance(row.exact, wanted, row.error)
    assert_agrees(weibull.results)


@pytest.mark.slow
def test_the_report(tmp_path):
    fit = rl.fit("change-point(weibull(shape=2))", DATA, PRIORS["scale"], method="exact")
    fit.report(tmp_path / "fit.html")
    assert "most likely comes after unit 5" in (tmp_path / "fit.html").read_text()


@pytest.mark.slow
def test_a_fit_is_saved_and_asked_more(weibull, tmp_path):
    weibull.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert str(loaded.model) == "change-point(weibull)"
    assert_agrees(loaded.table("m", ["entropy", "zero-one"]))


def test_a_running_last_unit_needs_a_proper_prior():
    data = rl.LifeData.right_censored([10, 12, 30, 40], [1, 1, 1, 0])
    with pytest.raises(rl.ImproperPosteriorError, match="the last unit"):
        rl.fit("change-point(weibull(shape=2))", data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("change-point(exponential)", {"rate1": 1e4, "rate2": 1}),
        ("change-point(weibull)", {"shape": 5, "scale1": 1, "scale2": 9}),
    ],
)
def test_a_study_finds_a_plain_change(model, truth):
    plan = {"designs": "sequence(n=12)", "of": "m", "losses": "zero-one", "replicates": 2}
    study = rl.study(model=model, truth=truth | {"m": 5}, **plan)
    rows = [x for x in study.rows if x["metric"] == "frequency"]
    assert {(x["method"], x["at"], x["value"]) for x in rows} == {("exact", 5, 1), ("mcmc", 5, 1)}


@pytest.mark.slow
def test_a_variance_holds_the_far_peak_of_a_last_unit_alone():
    times = 100 * np.random.default_rng(0).weibull(2, 40)
    asked = {"of": "life(p=0.1, segment=2)", "losses": "squared", "seed": 1, "draws": 8000}
    row = rl.fit("change-point(weibull, changes=all)", times, **asked).results.row(statistic="risk")
    assert_within_chance(row.exact, row.mcmc, np.hypot(row.error, row.mcse))
