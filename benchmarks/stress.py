"""Calibration under stress that changes, on tests that are simulated here with NumPy alone."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.inference.core.math import quietly
from raylife.inference.core.newton import find_mode
from raylife.inference.core.targets import At
from raylife.inference.model import bind
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.effects.regression import effect_pairs
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.lifetimes.adequacy import assess
from raylife.models.lifetimes.unstated_steps import unstated_steps

PROFILE = {"from": [0, 200, 300], "volts": [10, 14, 18]}
EFFECT = {"volts": "power(ref=14)"}
SCALE, EXPONENT = 200.0, -3.0
PACES = (np.array(PROFILE["volts"]) / 14) ** -EXPONENT


def _ages(exposures: NDArray[np.float64]) -> NDArray[np.float64]:
    edges = np.r_[PROFILE["from"], 1e9]
    return np.interp(exposures, np.r_[0, np.cumsum(np.diff(edges) * PACES)], edges)


def _stopped(ages: NDArray[np.float64], stop: float = 360) -> rl.LifeData:
    return rl.LifeData.right_censored(np.minimum(ages, stop), ages < stop)


@quietly
def _is_warned(data: rl.LifeData) -> bool:
    data = under_profile(data, ["volts"], PROFILE)
    model = bind(SteppedRegression(rl.Weibull(), dict(effect_pairs(EFFECT)), data), data)

    def at(u: NDArray[np.float64]) -> At:
        return At(model.space.point(u, np.zeros(u.shape[1], dtype=int)))

    start = model.space.coordinates(model.starts()[0])
    mode = find_mode(lambda u: model.log_posterior(at(u)), start).centre
    return assess(model, at(mode[:, None])).adequate is False


def _misfits(board: Scoreboard, tests: int = 300) -> None:
    rng = np.random.default_rng(26)
    lives = (SCALE * rng.weibull(shape, 40) for shape in (1, 3) for _ in range(tests // 2))
    rate = np.mean([_is_warned(_stopped(_ages(x))) for x in lives])
    board.add("Warnings on right step-stress models", f"{rate:.1%}", "at most 7%", rate <= 0.07)


def _unstated(board: Scoreboard, tests: int = 2000) -> None:
    rng, volts, effects = (
        np.random.default_rng(27),
        np.array(PROFILE["volts"]),
        dict(effect_pairs(EFFECT)),
    )

    def is_warned(ages: NDArray[np.float64], levels: NDArray[np.intp]) -> bool:
        return any(unstated_steps(rl.LifeData(ages, columns={"volts": volts[levels]}), effects))

    steady, stepped, level = 0, 0, np.arange(15) // 5
    for shape in rng.choice([1, 2, 4], tests):
        exposures = SCALE * rng.weibull(shape, len(level))
        steady += is_warned(exposures / PACES[level], level)
        stepped += is_warned(ages := _ages(exposures), np.searchsorted(PROFILE["from"], ages) - 1)
    work = "Warnings of steps with no profile"
    board.add(
        f"{work}, on steady tests", f"{steady / tests:.1%}", "at most 1%", steady <= tests / 100
    )
    board.add(
        f"{work}, on stepped tests",
        f"{stepped / tests:.1%}",
        "at least 95%",
        stepped >= 0.95 * tests,
    )


def _just_met(board: Scoreboard, tests: int = 200) -> None:
    """A partially accelerated test: at use until 200, and then at a level of its own."""
    rng, profile = np.random.default_rng(28), {"from": [0, 200], "level": ["use", "high"]}
    wanted, shown = f"reliability(t=100) >= {float(np.exp(-0.1))!r}", 0
    for _ in range(tests):
        x = 1000 * rng.exponential(size=36)
        data = _stopped(np.minimum(x, 200 + (x - 200).clip(0) / 6))
        asked = {"of": (), "require": wanted, "method": "exact"}
        fit = rl.fit("exponential", data, effects="level=factor", profile=profile, **asked)
        shown += fit.requirements[0]["shown"]
    work = "Just met and shown: reliability at use, from a partially accelerated test"
    board.add(work, f"{shown / tests:.1%}", "at most 7.5%", shown / tests <= 0.075)


def _bounds(board: Scoreboard, tests: int = 100) -> None:
    rng, b10 = np.random.default_rng(29), SCALE * np.sqrt(-np.log(0.9)) / PACES[0]
    asked = {"effects": EFFECT, "profile": PROFILE, "given": "volts=10", "of": "B10"}
    too_high = 0
    for seed in range(tests):
        data = _stopped(_ages(SCALE * rng.weibull(2, 25)))
        (figure,) = rl.fit("weibull", data, **asked, method="mcmc", draws=500, seed=seed).figures
        too_high += figure["bound"] > b10
    work = "95% bounds above the true B10, from one profile with a free shape"
    board.add(work, f"{too_high / tests:.0%}", "at most 9%", too_high / tests <= 0.09)


def _ranks(board: Scoreboard, size: int = 200) -> None:
    priors = {
        "shape": "lognormal(mu=0.6, sigma=0.3)",
        "scale": "lognormal(mu=5.3, sigma=0.2)",
        "b_volts": "normal(mu=-3, sigma=0.7)",
    }
    found = rl.sbc(
        "weibull",
        "type-i(n=25, stop=360)",
        priors,
        effects=EFFECT,
        profile=PROFILE,
        replicates=size,
        seed=26,
    ).p_values
    words = ", ".join(f"{name} p = {x:.2g}" for name, x in found.items())
    work = f"Ranks of the truth in {size} fits of a step-stress test"
    board.add(
        work, words, "none below 0.01 shared among them", min(found.values()) > 0.01 / len(found)
    )


def stress(board: Scoreboard, _: Path) -> None:
    for trial in (_misfits, _unstated, _just_met, _bounds, _ranks):
        trial(board)
