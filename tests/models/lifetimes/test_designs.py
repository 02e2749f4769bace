"""Designs against the likelihoods and the distributions that the literature gives them."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.studies.design import Design
from raylife.models.data.samples import Samples
from raylife.models.lifetimes.likelihood import unit_log_likelihood
from tests.support import LEAST_P, assert_within_chance

X, R = np.array([0.3, 0.5, 0.9, 1.4, 2.0]), np.array([2, 1, 3, 0, 1])
LAW, TRUTH = stats.weibull_min(1.7, scale=1.2), {"shape": 1.7, "scale": 1.2}
PLAN = R.tolist()
ADAPTIVE = f"adaptive-progressive(removed={PLAN}, stop=0.6)"
GROUPS = f"first-failure(removed={PLAN}, size=3)"
RANDOM = "random(n=8, censoring=exponential(rate=0.5))"


def read(times, design):
    return rl.read(list(times), design=design, quiet=True)


def simulated(spec, replicates=6400):
    return (
        Design.parse(spec).simulate(rl.Weibull(), TRUTH, replicates, np.random.default_rng(0)).rows
    )


def failures(rows):
    return rows.lower[rows.masks()["failed"].all(axis=1)]


def assert_independent_exponentials(spacings):
    for row in spacings:
        assert stats.kstest(row, "expon").pvalue > LEAST_P
    correlations = np.corrcoef(spacings)[np.triu_indices(len(spacings), 1)]
    assert_within_chance(correlations, 0, 1 / np.sqrt(spacings.shape[1]))


F, S = LAW.logpdf(X), LAW.logsf(X)


@pytest.mark.parametrize(
    ("design", "times", "expected"),
    [
        # Two failures precede the stop, so n - m - R1 - R2 units leave at the last.
        (ADAPTIVE, X, F.sum() + R[:2] @ S[:2] + (12 - 5 - 3) * S[-1]),
        (f"adaptive-progressive(removed={PLAN}, stop=9)", X, F.sum() + R @ S),
        (f"adaptive-progressive(removed={PLAN}, stop=0.1)", X, F.sum() + 7 * S[-1]),
        (GROUPS, X[::-1], F.sum() + (3 * (R + 1) - 1) @ S),
        (f"progressive(removed={PLAN})", X, F.sum() + R @ S),
        ("records", X, F[-1] + (F - S)[:-1].sum()),
        ("lower-records(n=5)", X[::-1], F[0] + (F - LAW.logcdf(X))[1:].sum()),
        ("type-ii(n=9, below=1, above=3)", X, F.sum() + LAW.logcdf(X[0]) + 3 * S[-1]),
        ("type-i(n=9, stop=2.5)", X, F.sum() + 4 * LAW.logsf(2.5)),
        ("hybrid(n=9, failures=5, stop=2.5)", X, F.sum() + 4 * S[-1]),
        ("hybrid(n=9, failures=6, stop=2.5)", X, F.sum() + 4 * LAW.logsf(2.5)),
        ("sequence", X, F.sum()),
    ],
)
def test_the_likelihood_is_the_known_one(design, times, expected):
    rows = read(times, design).rows.take(np.s_[:, None])
    with np.errstate(all="ignore"):
        each = unit_log_likelihood(rl.Weibull().law(TRUTH), rows)
    assert (rows.units * each).sum() == pytest.approx(expected, rel=1e-10)


def test_adaptive_spacings_are_exponential_given_the_withdrawals_made():
    x = failures(simulated(ADAPTIVE))
    withdrawn = R[:, None] * (x <= 0.6)
    assert len(np.unique(withdrawn.sum(axis=0))) > 2
    at_risk = 12 - (1 + withdrawn).cumsum(axis=0) + 1 + withdrawn
    assert_independent_exponentials(at_risk * np.diff(-LAW.logsf(x), axis=0, prepend=0))


def test_first_failure_spacings_are_exponential():
    at_risk = 3 * (R + 1)[::-1].cumsum()[::-1, None]
    hazards = -LAW.logsf(failures(simulated(GROUPS)))
    assert_independent_exponentials(at_risk * np.diff(hazards, axis=0, prepend=0))


@pytest.mark.parametrize(("name", "tail"), [("records", LAW.logsf), ("lower-records", LAW.logcdf)])
def test_record_spacings_are_exponential(name, tail):
    x = failures(simulated(f"{name}(n=5)"))
    assert_independent_exponentials(np.diff(-tail(x), axis=0, prepend=0))


def test_random_censoring_is_a_race_of_two_laws():
    rows = simulated(RANDOM, 1600)
    times, failed = rows.lower[rows.units > 0], rows.masks()["failed"][rows.units > 0]
    assert len(times) == 12_800
    assert stats.kstest(-LAW.logsf(times) + 0.5 * times, "expon").pvalue > LEAST_P
    chance = LAW.expect(lambda t: np.exp(-0.5 * t))
    assert stats.binomtest(failed.sum(), len(times), chance).pvalue > LEAST_P


@pytest.mark.parametrize("spec", [ADAPTIVE, GROUPS, "records(n=5)", "lower-records(n=5)"])
def test_simulating_and_reading_give_the_same_rows(spec):
    def rows_of(data):
        return sorted(np.column_stack(data.rows[:5]).tolist())

    rows = simulated(spec, 20)
    for i, times in enumerate(failures(rows).T):
        assert rows_of(Samples(rows)[i]) == rows_of(Design.parse(spec).data(times))


def test_sizes_and_smaller_designs():
    groups = rl.designs.FirstFailure(removed=PLAN, size=3)
    assert (groups.size, groups.units, rl.designs.Progressive(PLAN).size) == (3, 36, 12)
    assert [(x.size, len(x.removed)) for x in groups.smaller()] == [(3, 2), (3, 4)]
    random = rl.designs.Random(n=8, censoring=rl.Exponential(rate=0.5))
    assert random == Design.parse(RANDOM)
    assert [x.n for x in random.smaller()] == [4, 6]


def test_the_formula_checker_keeps_the_entry_ages_of_records():
    def check(formula):
        return rl.verify(formula, "rayleigh", "records(n=6)", "jeffreys", trials=3)

    assert check(lambda data: len(data) / data.lower[-1] ** 2).verdict == "agrees"
    wrong = check(lambda data: len(data) / (data.lower**2).sum())
    assert (wrong.verdict, len(wrong.counterexample.data)) == ("disagrees", 2)


def test_a_column_of_withdrawals_counts_groups(tmp_path):
    path = tmp_path / "groups.csv"
    path.write_text("time,removed\n" + "".join(f"{x},{r}\n" for x, r in zip(X, R, strict=True)))
    for spec in ("first-failure(size=3)", GROUPS):
        data = rl.read(path, design=spec, quiet=True)
        assert data == rl.LifeData.first_failure(X, R, size=3)
        assert "withdrawals are of groups" in data.source
    with pytest.raises(rl.InputError, match="withdrawals are not those"):
        rl.read(path, design="first-failure(removed=[0, 0, 0, 0, 7], size=3)")
    with pytest.raises(rl.InputError, match="withdraws no units"):
        rl.read(path, design="records")


@pytest.mark.parametrize(
    ("times", "design", "message"),
    [
        (X, "records(n=6)", "gives 6 failure times, but there are 5"),
        ([1.5, 3.5, 2.5], "records", "time 3: 2.5 follows 3.5, but upper records must rise"),
        ([1.5, 1.5], "lower-records", "must fall"),
        (X, "hybrid(n=9, failures=4, stop=3)", "at most 4"),
        (X, "hybrid(n=9, failures=5, stop=1.5)", "after the stop"),
        (X, RANDOM, "column of status"),
        (["1.5", "2.5+"], "records", "failure times alone"),
        (X, "random(n=5, censoring=weibull(shape=2))", "every parameter fixed"),
        (X, "random(n=5, censoring=expo)", "censoring: unknown model"),
        (X, f"first-failure(removed={PLAN}, size=0)", "size > 0"),
        (X, "first-failure(size=2)", "needs removed"),
        (X, "record", "Did you mean records"),
    ],
)
def test_what_a_design_cannot_have_given_is_refused(times, design, message):
    with pytest.raises(rl.InputError, match=message):
        read(times, design)


def test_records_that_never_come_are_refused():
    with pytest.raises(rl.InputError, match="take fewer records"):
        Design.parse("records(n=400)").simulate(
            rl.InverseRayleigh(), {"lam": 1.0}, 2, np.random.default_rng(0)
        )


@pytest.mark.parametrize("lower", [False, True])
def test_records_are_plotted_at_their_own_hazards(lower):
    from raylife.kinds.lifetimes.parts import parts

    data = rl.LifeData.records(X[::-1] if lower else X, lower=lower)
    (part,) = parts(rl.fit("rayleigh", data, method="exact", of=[], seed=0))
    expected = 1 - np.exp(-np.arange(4, -1, -1)) if lower else np.exp(-np.arange(1, 6))
    assert part.steps_label == "Nelson–Aalen"
    assert part.steps.survival == pytest.approx(expected)
