"""Data sets and assertions that several test files use."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import raylife as rl

# The budget for false alarms. A seeded chain differs from one processor to the next, so each
# comparison with a sampled number is a fresh bet on each machine. The whole suite may lose one on
# 1 machine in 1,000. It makes at most 2,000, counting each element of an array, so each may fail by
# chance with probability 0.001 / 2,000 = 5e-7, which is 5.03 standard errors either way. A test
# that needs more power takes more draws. Samples made by NumPy alone from a fixed seed are the same
# everywhere, so they are no bet, and may be held tighter where more of them would be slow.
# Verdicts are not counted: a fit retests a chance difference, and a study allows more than this.
FALSE_ALARMS, COMPARISONS = 0.001, 2000
LEAST_P = FALSE_ALARMS / COMPARISONS
ERRORS = stats.norm.isf(LEAST_P / 2)

STORED = Path(__file__).with_name("data")  # files that earlier releases wrote
SIX = rl.LifeData.right_censored([10, 20, 30, 40, 50, 50], [1, 1, 1, 1, 0, 0])
ONE_FAILURE = rl.LifeData.right_censored([10, 50], [1, 0])
# Every kind of row, with counts and late entry.
MIXED = rl.LifeData(
    [0.6, 1.1, 0.9, 1.4, 0.0, 0.5, 1.0, 2.0],
    [0.6, 1.1, 0.9, 1.4, 0.7, 1.2, np.inf, np.inf],
    count=[1, 2, 1, 3, 2, 2, 1, 2],
    entry=[0, 0.3, 0, 0, 0, 0.2, 0.4, 0],
)


def example(name):
    return rl.read(f"example:{name}", quiet=True)


def sindhu_fluid():
    return rl.LifeData.type_ii(np.sort(example("fluid-34kv").lower)[4:], below=4)


def near(value, rel=1e-7):
    """Relative only: pytest's default absolute tolerance would pass any tiny rate."""
    return pytest.approx(value, rel=rel, abs=0)


def assert_within_chance(found, wanted, error):
    """Given the standard error of their difference. A missing number fails, as does no number."""
    z = np.asarray((found - wanted) / error, dtype=float)
    assert z.size
    assert np.isfinite(np.asarray(error, dtype=float)).all()
    assert (np.abs(z) < ERRORS).all(), f"{np.abs(z).max():.3g} errors apart: {found} and {wanted}"


def exact(fit, quantity, statistic="estimate", loss="squared"):
    table = fit.table(quantity, loss)
    return table.row(quantity=quantity, statistic=statistic, at=None).exact


def mean(fit, name):
    return fit.results.row(quantity=name, statistic="estimate").exact


def interval(fit, name):
    return [fit.results.row(quantity=name, statistic=s).exact for s in ("lower", "median", "upper")]


def within_a_hundredth(lower, median, upper):
    """Of the interval's width, which is how well published triples are known."""
    return pytest.approx([lower, median, upper], abs=(upper - lower) / 100)


def assert_agrees(table):
    troubled = [row for row in table if row.verdict not in ("agrees", "undefined")]
    assert not troubled, troubled[:3]
    assert table.verdict == "agrees"


def life_test(text):
    """As in ``1490, 1500+ x 9``: one failure, and nine units still running."""
    ages, _, counts = zip(*(part.partition("x") for part in text.split(",")), strict=True)
    return rl.LifeData.right_censored(
        [float(age.strip(" +")) for age in ages],
        ["+" not in age for age in ages],
        count=[int(count or 1) for count in counts],
    )


ACME = "1130, 1870, 2240, 2710, 3000+ x 12"
ACME_PRIORS = {"shape": "lognormal(mu=0.4, sigma=1)", "scale": "lognormal(mu=8, sigma=3)"}
