"""A difference that chance could explain is put to fresh, longer chains."""

from dataclasses import replace

import numpy as np
import pytest

import raylife as rl
from raylife.inference.check.verdicts import judge
from raylife.inference.core.results import Result, Statistic
from raylife.inference.mcmc.sampler import Sampler
from tests.support import SIX, example


def row(z):
    return Result("x", Statistic.MEAN, exact=1.0, mcmc=1 + 0.01 * z, mcse=0.01)


def test_only_a_difference_that_persists_disagrees():
    rows = judge([row(5), row(-5), row(1)], lambda: [row(0.5), row(-9), row(6)])
    assert [x.verdict for x in rows] == ["agrees", "disagrees", "agrees"]
    assert [x.z for x in rows] == pytest.approx([0.5, -9, 1])
    assert "retest" in rows[0].note
    assert "5.0" in rows[0].note


def test_a_wider_error_explains_nothing():
    (found,) = judge([row(5)], lambda: [replace(row(5), mcse=0.05)])
    assert found.verdict == "inconclusive"


@pytest.mark.parametrize(("error", "verdict"), [(0.001, "inconclusive"), (0.01, "agrees")])
def test_two_sets_of_sobol_points_must_agree_with_each_other(error, verdict):
    first, again = replace(row(6), error=error), replace(row(4), exact=1.04, error=error)
    assert judge([first], lambda: [again])[0].verdict == verdict


@pytest.mark.parametrize("z", [1, 30])
def test_agreement_and_a_gross_difference_need_no_retest(z):
    (found,) = judge([row(z)], lambda: pytest.fail("it was retested"))
    assert found.verdict == ("agrees" if z == 1 else "disagrees")


def nudged(monkeypatch, is_faulty):
    """A median whose draws are moved by 6 errors of the first chains, and each run's draws."""
    data, sample, runs = example("ball-bearings"), Sampler.sample, []

    def median():
        fit = rl.fit("rayleigh", data, seed=1, draws=2000)
        return fit.intervals("theta").sel(statistic="median").squeeze()

    def moved(sampler):
        chains = sample(sampler)
        runs.append(theta := chains.values["theta"])
        if is_faulty(len(runs)):
            theta *= float(sound["exact"] + 6 * sound["mcse"]) / np.median(theta)
        return chains

    sound = median()
    monkeypatch.setattr(Sampler, "sample", moved)
    return median(), runs


def test_unlucky_chains_raise_no_alarm(monkeypatch):
    found, (first, second) = nudged(monkeypatch, lambda run: run == 1)
    assert found["verdict"] == "agrees"
    assert "retest" in found["note"].item()
    assert second.shape[-1] == 4 * first.shape[-1]
    assert abs(np.corrcoef(first.ravel(), second[..., :2000].ravel())[0, 1]) < 0.1


def test_a_small_fault_grows_with_the_draws(monkeypatch):
    found, runs = nudged(monkeypatch, lambda _: True)
    assert (found["verdict"], len(runs)) == ("disagrees", 2)
    assert (found["mcmc"] - found["exact"]) / found["mcse"] > 7


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        lambda: rl.fit("weibull", SIX, seed=1, draws=1000).table(),
        lambda: rl.contrast(
            {x: rl.fit("rayleigh", SIX, seed=i, draws=1000) for i, x in enumerate("AB")}
        ).results["A", "B"],
        lambda: rl.plan("B10 >= 5", units=5, seed=1).results,
        lambda: (
            rl.plan("B10 >= 25", prior=rl.fit("rayleigh", SIX, seed=1), units=5, seed=1).results
        ),
    ],
    ids=["fit", "contrast", "classical plan", "plan from a fit"],
)
def test_every_job_can_retest(monkeypatch, job):
    """Under a threshold of nothing, every row goes to the retest and takes its numbers."""
    first = job()
    monkeypatch.setattr("raylife.inference.check.verdicts.threshold", lambda _: 0.0)
    pairs = [(a, b) for a, b in zip(first, job(), strict=True) if a.mcse]
    assert pairs
    assert all(a.mcmc != b.mcmc for a, b in pairs)
    assert np.median([b.mcse / a.mcse for a, b in pairs]) < 0.85
