import math

import mpmath
import numpy as np
import pytest
from scipy.special import gammaln, softmax

import raylife as rl


def qasim(number):
    """The weighted-squared estimate under inverse-levy(c=3), in the given arithmetic."""

    def formula(data):
        exposure = -np.log(
            -np.expm1(-(data.lower**2), where=data.lower > 0, out=-np.ones(len(data)))
        )
        failed, running = data.lower == data.upper, data.upper == np.inf
        first = exposure[failed].max()
        total = exposure[failed].sum() + first * data.count[data.lower == 0].sum() + 1.5
        above, last, shape = (
            int(data.count[running].sum()),
            exposure[failed].min(),
            int(failed.sum()) + 0.5,
        )

        def series(power):
            terms = (
                number(math.comb(above, j)) * (number(total) + j * number(last)) ** -power
                for j in range(above + 1)
            )
            return sum(term * (-1) ** j for j, term in enumerate(terms))

        with mpmath.workdps(120):
            return float((shape - 1) * series(shape) / series(shape - 1))

    return formula


def acharya(joint):
    def formula(data):
        t, n = data.lower[:, None] - [0.0, 0.05], len(data)
        m, before = np.arange(1, n)[:, None], (t**2).cumsum(axis=0)[:-1] + 1
        after = (t**2).sum(axis=0) + 2 - before
        log = np.log(np.maximum(t, 1e-300)).sum(axis=0) + gammaln(m + 2) + gammaln(n - m + 2)
        weights = softmax(log - (m + 2) * np.log(before) - (n - m + 2) * np.log(after))
        return ((weights if joint else weights.sum(axis=0)) * (m + 2) / before).sum()

    return formula


def sindhu(power):
    def formula(data, y):
        d, total = (data.lower > 0).sum(), (data.count / data.upper**2).sum()
        return 2 * (d + 1) * total ** (d + 1) / (y**-2 + total) ** (d + 2) / y**power

    return formula


CASES = {
    "qasim": (
        qasim(float),
        qasim(mpmath.mpf),
        (
            "exponentiated-rayleigh(alpha=1)",
            "type-ii(n=100, below=9, above=31)",
            "inverse-levy(c=3)",
        ),
        {"loss": "weighted-squared"},
    ),
    "acharya": (
        acharya(False),
        acharya(True),
        ("rayleigh-change-point(mu=[0, 0.05])", "sequence(n=14)", "gamma(shape=2, rate=1)"),
        {},
    ),
    "sindhu": (
        sindhu(0),
        sindhu(3),
        ("inverse-rayleigh", "type-ii(n=20, below=4)", "uniform"),
        {"predict": "next"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("paper", CASES)
def test_the_print_is_caught_and_the_right_version_passes(paper):
    printed, right, arguments, options = CASES[paper]
    assert rl.verify(right, *arguments, **options).verdict == "agrees"
    result = rl.verify(printed, *arguments, **options)
    case = result.counterexample
    assert (result.verdict, case.row.verdict) == ("disagrees", "agrees")
    assert case.claimed != pytest.approx(case.row.exact, rel=1e-6)
    assert right(case.data, *[case.at] * (case.at is not None)) == pytest.approx(
        case.row.exact, rel=1e-7
    )
    if paper != "qasim":  # that fault needs a long sum
        assert case.design.size <= 4


@pytest.mark.parametrize(("power", "verdict"), [(2, "agrees"), (1, "disagrees")])
def test_a_risk(power, verdict):
    def variance(data):
        return 5 / (data.count @ data.lower**2) ** power

    assert (
        rl.verify(variance, "rayleigh", "type-ii(n=8, above=3)", statistic="risk").verdict
        == verdict
    )


def test_a_formula_that_overflows_is_wrong():
    result = rl.verify(
        lambda data: math.gamma(301) / math.gamma(300), "rayleigh", "sequence(n=300)"
    )
    assert result.verdict == "disagrees"
    assert "OverflowError" in repr(result) or result.counterexample.design.size < 300
