"""How often the check fires on right fits of the kinds that are hardest on it."""

import multiprocessing
import secrets
import warnings
from collections import Counter
from pathlib import Path
from typing import ClassVar

import numpy as np

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import log

FITS = 60  # of each kind


class Bounded(rl.Family):
    parameters: ClassVar = {"b": rl.POSITIVE}
    support = (0, 1)

    @staticmethod
    def cdf(t: Numeric, b: Numeric) -> Numeric:
        return 1 - (1 - t**2) ** b


class Pareto(rl.Family):
    parameters: ClassVar = {"alpha": rl.POSITIVE, "least": rl.POSITIVE}
    support = ("least", np.inf)

    @staticmethod
    def logsf(t: Numeric, alpha: Numeric, least: Numeric) -> Numeric:
        return alpha * (log(least) - log(t))


def shifted(rng: np.random.Generator, seed: int) -> rl.Fit:
    lives = 100 + 200 * rng.weibull(rng.choice([0.6, 0.8, 1.3, 3]), rng.integers(12, 40))
    return rl.fit("shifted(weibull)", rl.LifeData(lives), seed=seed)


def bounded(rng: np.random.Generator, seed: int) -> rl.Fit:
    u = rng.random(rng.integers(10, 40))
    if seed % 2:
        lives = np.sqrt(1 - u ** (1 / rng.uniform(0.7, 1.5)))
        return rl.fit(Bounded(), rl.LifeData(lives), seed=seed, draws=4000)
    of = ["alpha", "least", "B10", "reliability(t=5)"]
    return rl.fit(Pareto(), rl.LifeData(3 / u ** (1 / rng.uniform(1, 4))), of=of, seed=seed)


def mixed(rng: np.random.Generator, seed: int) -> rl.Fit:
    size = rng.integers(25, 70)
    scale = np.where(rng.random(size) < 0.35, 10, 150)
    if seed % 3 == 0:
        lives = scale * rng.weibull(2.5, size)
        return rl.fit("mixture(weibull, weibull)", rl.LifeData(lives), seed=seed)
    if seed % 3 == 1:
        lives = scale * rng.exponential(size=size)
        return rl.fit("mixture(exponential, exponential)", rl.LifeData(lives), seed=seed)
    lives = np.where(scale == 10, 10 * rng.weibull(1.5, size), np.inf)
    data = rl.LifeData.right_censored(np.minimum(lives, 25), lives < 25)
    return rl.fit("limited(weibull)", data, seed=seed)


def extrapolated(rng: np.random.Generator, seed: int) -> rl.Fit:
    celsius = np.repeat([150.0, 170, 190, 220], 10)
    scale = 500 * np.exp(0.9 * 11605 * (1 / (celsius + 273.15) - 1 / 493.15))
    lives, stop = scale * rng.weibull(rng.uniform(1, 4), 40), np.repeat([8000, 5500, 1700, 530], 10)
    data = rl.LifeData(
        np.minimum(lives, stop), np.where(lives < stop, lives, np.inf), columns={"temp": celsius}
    )
    model, given = ("weibull", "lognormal")[seed % 2], f"temp={rng.choice([40, 80, 130])}"
    return rl.fit(model, data, effects="temp=arrhenius(unit=celsius)", given=given, seed=seed)


KINDS = {kind.__name__: kind for kind in (shifted, bounded, mixed, extrapolated)}


def verdict(job: tuple[str, int]) -> str:
    kind, seed = job
    warnings.simplefilter("ignore", rl.FitWarning)
    fit = KINDS[kind](np.random.default_rng(seed), seed)
    rows = (x for x in (*fit.results, *fit.claims) if x.verdict == fit.verdict and not x.is_spare)
    if fit.verdict != "agrees":
        row = next(rows)
        print(f"{kind}, seed {seed}: {fit.model}, {row.quantity} {row.statistic}: {row.note}")
    return fit.verdict


def awkward_fits(board: Scoreboard, _: Path) -> None:
    """On fresh seeds each time, so that no rule can be tuned to them."""
    first, total = secrets.randbelow(2**30), Counter[str]()
    with multiprocessing.Pool() as pool:
        for kind in KINDS:
            counts = Counter(pool.imap(verdict, [(kind, first + i) for i in range(FITS)]))
            board.add(f"{FITS} {kind} fits", ", ".join(f"{n} {x}" for x, n in counts.items()))
            total += counts
    for word, most in (("disagrees", 0.01), ("inconclusive", 0.03)):
        share = total[word] / total.total()
        work = f"All {total.total()} of them, from seed {first}: {word}"
        board.add(work, f"{share:.1%}", f"under {most:.0%}", share < most)
