"""The rows that are shown come first, and the spare ones only if they are wanted."""

import pytest

import raylife as rl
from raylife.inference.mcmc.sampler import Sampler
from tests.support import life_test

FEW = life_test("820, 1130, 1260, 1870, 2240, 3000+ x 4")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["both", "exact", "mcmc"])
def test_the_whole_table_is_the_same_in_two_steps_as_in_one(method):
    fit = rl.fit("weibull", FEW, predict="next", method=method, seed=1, draws=4000)
    shown, whole = repr(fit), fit.analysis.table(fit.request)
    assert "results" not in vars(fit)
    assert [(x.quantity, x.statistic, x.exact, x.is_spare) for x in fit.results] == [
        (x.quantity, x.statistic, x.exact, x.is_spare) for x in whole
    ]
    assert [x.mcmc is None for x in fit.results] == [x.mcmc is None for x in whole]
    assert repr(fit) == shown


def test_a_variance_that_is_not_shown_gets_no_chain_of_its_own(monkeypatch):
    asked, own = [], Sampler.sample_tails
    monkeypatch.setattr(Sampler, "sample_tails", lambda *x: asked.append(x) or own(*x))
    fit = rl.fit("rayleigh", life_test("820, 1130, 3000+"), of="mean-life", seed=1)
    assert fit.verdict == "agrees"
    before = len(asked)
    assert fit.results.row(statistic="risk").verdict == "agrees"
    assert len(asked) > before
