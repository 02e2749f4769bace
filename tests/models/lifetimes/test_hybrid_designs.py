"""The hybrid and binomial designs, against their cases as the literature lists them."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.studies.design import Design
from tests.support import LEAST_P, assert_within_chance

RNG = np.random.default_rng
LIVES = np.arange(8.0, 0, -1)  # so that the i-th failure comes at time i
PLAN = "progressive-hybrid(removed=[2, 0, 1, 1], stop={})"


def rows_of(data):
    return sorted(np.column_stack(data.rows[:3]).tolist())


def simulated(spec, replicates):
    return Design.parse(spec).simulate(rl.Exponential(), {"rate": 1.0}, replicates, RNG(0))


@pytest.mark.parametrize(
    ("name", "keys", "end"),
    [
        ("generalized", "least=2, stop=6.5", 5),
        ("generalized", "least=2, stop=3.5", 3.5),
        ("generalized", "least=2, stop=1.5", 2),
        ("generalized", "earliest=6.5, stop=7.5", 6.5),
        ("generalized", "earliest=3.5, stop=7.5", 5),
        ("generalized", "earliest=1.5, stop=3.5", 3.5),
        ("unified", "least=2, earliest=5.5, stop=7.5", 5.5),
        ("unified", "least=2, earliest=2.5, stop=7.5", 5),
        ("unified", "least=2, earliest=2.5, stop=4.5", 4.5),
        ("unified", "least=2, earliest=1.5, stop=7.5", 5),
        ("unified", "least=2, earliest=1.5, stop=4.5", 4.5),
        ("unified", "least=2, earliest=0.5, stop=1.5", 2),
    ],
)
def test_each_case_ends_where_it_should(name, keys, end):
    spec = f"{name}-hybrid(n=8, failures=5, {keys})"
    wanted = rl.LifeData.type_i(times := LIVES[end >= LIVES], n=8, stop=end)
    assert rows_of(Design.parse(spec).sample(LIVES, RNG(0))) == rows_of(wanted)
    assert rows_of(rl.read(list(times), design=spec, quiet=True)) == rows_of(wanted)


def test_a_progressive_hybrid_test_is_a_progressive_one_cut_short():
    cut, counts = simulated(PLAN.format(0.5), 200), set()
    for data, whole in zip(cut, simulated("progressive(removed=[2, 0, 1, 1])", 200), strict=True):
        times = whole.lower[(whole.upper <= 0.5)]
        counts.add(len(times))
        wanted = [row for row in rows_of(whole) if row[0] <= 0.5]
        left = 8 - sum(row[2] for row in wanted)
        assert rows_of(data) == wanted + [[0.5, np.inf, left]] * (left > 0)
        if len(times):
            assert rows_of(rl.read(list(times), design=PLAN.format(0.5), quiet=True)) == rows_of(
                data
            )
    assert counts == {0, 1, 2, 3, 4}


def test_a_column_of_withdrawals_does_not_stand_for_a_plan_that_was_cut_short(tmp_path):
    (path := tmp_path / "test.csv").write_text("time,removed\n1.5,2\n2.5,0\n")
    assert rl.read(path, design=PLAN.format(3), quiet=True).summary()["right"] == 6
    with pytest.raises(rl.InputError, match="needs removed"):
        rl.read(path, design="progressive-hybrid(stop=3)")


def test_binomial_removals_are_binomial_and_say_nothing_of_life():
    rows = simulated("binomial-removals(n=12, failures=3, p=0.3)", 4000).rows
    times, removed = rows.lower[::2], rows.units[1::2]
    assert (removed.sum(axis=0) == 9).all()
    for found, p in zip(removed, (0.3, 0.7 * 0.3, 0.7**2), strict=True):
        assert_within_chance(found.mean(), 9 * p, np.sqrt(9 * p * (1 - p) / 4000))
    at_risk = (1 + removed)[::-1].cumsum(axis=0)[::-1]
    for spacings in at_risk * np.diff(times, axis=0, prepend=0):
        assert stats.kstest(spacings, "expon").pvalue > LEAST_P


def test_units_that_never_fail_are_withdrawn_like_any_others():
    data = rl.designs.Progressive([1, 1]).sample([np.inf, 1, 2, 3], RNG(0))
    assert data.lower[data.upper < np.inf].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("generalized-hybrid(n=8, failures=5, stop=9)", "either least="),
        ("generalized-hybrid(n=8, failures=5, stop=9, least=4)", "at least 4"),
        ("generalized-hybrid(n=8, failures=2, stop=9, least=1)", "after the stop at 2.5"),
        ("unified-hybrid(n=8, failures=5, stop=9, least=2)", "needs earliest"),
        ("unified-hybrid(n=8, failures=5, stop=2, least=2, earliest=3)", "earliest < stop"),
        ("unified-hybrid(n=8, failures=5, stop=4, least=5, earliest=3)", "least < failures"),
        (PLAN.format(3), "after the stop"),
        ("progressive-hybrid(removed=[2, 0], stop=9)", "at most 2"),
        ("binomial-removals(n=8, failures=3, p=1.5)", "p <= 1"),
        ("binomial-removals(n=8, failures=3, p=0.5)", "give those that were made"),
    ],
)
def test_what_cannot_be_is_refused(design, message):
    with pytest.raises(rl.InputError, match=message):
        rl.read([1.5, 2.5, 3.5], design=design, quiet=True)
