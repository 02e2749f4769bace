"""Highest-density intervals, against the ends at which a gamma density is equal."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import raylife as rl
from tests.support import SIX, assert_agrees, near

ENDS = ("hpd-lower", "hpd-upper")


def of_gamma(shape, level):
    law = stats.gamma(shape)

    def gap(p):
        return np.subtract(*law.pdf(law.ppf([p, p + level])))

    below = brentq(gap, 1e-12, 1 - level - 1e-12, xtol=1e-15)
    return law.ppf([below, below + level])


def test_both_routes_find_the_interval():
    prior = "gamma(shape=2,rate=1000)"
    fit = rl.fit("rayleigh", SIX, prior, of="theta", interval="hpd", level=0.9, seed=1, draws=4000)
    assert [fit.results.row(statistic=x).exact for x in ENDS] == near(of_gamma(6, 0.9) / 9000, 1e-5)
    assert_agrees(fit.results)


def test_a_falling_density_has_its_interval_from_zero():
    data = rl.LifeData.right_censored([3], [0])
    asked = {"of": "rate", "interval": "hpd", "method": "exact"}
    table = rl.fit("exponential", data, "gamma(shape=1,rate=1)", **asked).results
    ends = [table.row(statistic=x).exact for x in ENDS]
    assert ends == pytest.approx([0, np.log(20) / 4], abs=1e-6)


def test_each_replicate_of_a_study_has_its_own():
    study = rl.study(
        model="exponential",
        truth={"rate": 1},
        designs="type-i(n=6, stop=0.7)",
        priors="gamma(shape=2,rate=1)",
        interval="hpd",
        replicates=20,
    )
    wanted = np.array(
        [
            of_gamma(2 + x.summary()["failed"], 0.95) / (1 + x.count @ x.lower)
            for x in study.samples()
        ]
    )
    each = study.replicates().query("method == 'exact'")
    found = np.array([each.value[each.statistic == x] for x in ENDS]).T
    assert (np.abs(found - wanted) < 1e-3 * np.diff(wanted)).all()
    coverage = study.dataset["hpd-coverage"].sel(computed_by="exact", summary="value").item()
    assert coverage == near(np.mean((wanted[:, 0] < 1) & (wanted[:, 1] > 1)))
    assert study.verdict == "agrees"
