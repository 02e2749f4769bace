"""Faults in the steps that make large fits quick: factors, shorter sums and cheaper rules."""

from typing import TYPE_CHECKING

import numpy as np

from benchmarks.mutants import fits
from benchmarks.mutants.faults import Fault
from benchmarks.mutants.fits import Example

if TYPE_CHECKING:
    from raylife import Fit, LifeData


def _by_three_modes() -> "LifeData":
    import raylife as rl

    lives = np.random.default_rng(3).weibull([1, 2, 4], (24, 3)) * [3, 2, 1.6]
    age, cause = lives.min(axis=1), np.array([*"abc"])[lives.argmin(axis=1)]
    ended = age < 1.4
    lower = np.minimum(age, 1.4)
    return rl.LifeData(lower, np.where(ended, age, np.inf), mode=np.where(ended, cause, ""))


def three_modes() -> "Fit":
    import raylife as rl

    of = ["share(mode=a)", "mean-life", "scale[b]"]
    return rl.fit("weibull", _by_three_modes(), of=of, losses="absolute", seed=1, draws=2000)


def bounds_of_modes() -> fits.Checked:
    import raylife as rl

    data = rl.LifeData(
        [3, 7, 12, 15, 21, 26, 30], [3, 7, 12, 15, 21, 26, np.inf], mode=[*"abcdea", ""]
    )
    return fits.claimed(rl.fit("exponential", data, of="B10", seed=1))


def many_survivors() -> "Fit":
    import raylife as rl

    rng = np.random.default_rng(0)
    life, watch = rng.weibull(2, 300), rng.uniform(0.02, 0.6, 300)
    data = rl.LifeData.right_censored(np.minimum(life, watch), life <= watch)
    return rl.fit("weibull", data, of="B10", seed=1, draws=2000)


# fmt: off
FAULTS: dict[tuple[Example, ...], list[Fault]] = {
    (three_modes,): [
        Fault("factors: a mode's rows", "models/lifetimes/samples.py",
              "self.rows.seen_by(index + 1)", "self.rows.seen_by(1)"),
        Fault("factors: the product's points", "inference/reference/factored.py",
              "resampled, own.weights[0], first", "resampled, 0 * first + 1, first"),
        Fault("factors: a mode's own target", "inference/factors.py",
              "lambda at: target.function(At(", "lambda at: 1.1 * target.function(At("),
        Fault("factors: the chains are unrelated", "inference/mcmc/factored.py",
              "{n: x for factor, own in pairs", "{n: np.sort(x) for factor, own in pairs"),
        Fault("modes: the mean in one pass", "models/families/competing.py",
              "[t * reduce(np.add, failing), *failing]", "[t * failing[0], *failing]"),
        Fault("modes: the shares in one pass", "models/families/competing.py",
              "reduce(np.add, failing), *failing]", "reduce(np.add, failing), *failing[::-1]]"),
    ],
    (bounds_of_modes,): [
        Fault("factors: the points' weight", "inference/reference/factored.py",
              "reduce(np.logaddexp, weights) if weights else None", "None"),
        Fault("factors: the chains' weight", "inference/mcmc/factored.py",
              "return reduce(np.logaddexp, logs)", "return 0 * logs[0]"),
        Fault("factors: one more failure", "models/lifetimes/one_more_failure.py",
              "Factor(model, factor.names, weighted)", "Factor(weighted, factor.names)"),
    ],
    (many_survivors,): [
        Fault("survivors: a run is lost", "models/data/condensing.py",
              "np.unique([0, *starts, len(ages)])", "np.unique([0, *starts[:2]])"),
    ],
    (fits.pooled,): [
        Fault("pooling: the chains' Jacobian", "inference/core/pooling.py",
              "return u, np.log((self.unbent(moved)", "return u, 2 * np.log((self.unbent(moved)"),
    ],
    (fits.mixture,): [
        Fault("mixture: the survival", "models/families/mixture.py",
              "loss = other * expm1(gap)", "loss = own * expm1(gap)"),
    ],
}
# fmt: on
