"""How often the check and the goodness-of-fit warning fire when they should not."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.inference.check.adequacy import WARNING_RATE
from raylife.models.data.designs import Design, replicate_data
from raylife.models.structure import Structure
from raylife.papers.sindhu import LOSSES

FITS = 600
SCENARIOS: list[tuple[str, Any, dict[str, float], str]] = [
    ("rayleigh", None, {"theta": 1e-4}, "type-ii(n=15, above=5)"),
    ("rayleigh", "gamma(shape=2, rate=1)", {"theta": 2}, "type-i(n=12, stop=0.5)"),
    (
        "rayleigh",
        "compound-gamma(p=5, q=4, b=1.5)",
        {"theta": 2.5},
        "progressive(removed=[2, 0, 0, 1, 0, 3])",
    ),
    (
        "rayleigh",
        "generalized-f(p=5, q=4, b=0.526, m=0.8)",
        {"theta": 2.5},
        "type-ii(n=18, below=3, above=4)",
    ),
    ("inverse-rayleigh", "uniform", {"lam": 15}, "type-ii(n=19, below=4)"),
    ("inverse-rayleigh", "inverse-levy(c=2)", {"lam": 3}, "hybrid(n=20, failures=12, stop=3)"),
    (
        "exponentiated-rayleigh(alpha=1)",
        "quasi(k=1.5)",
        {"beta": 1.5},
        "type-ii(n=50, below=34, above=8)",
    ),
    ("exponential", None, {"rate": 0.1}, "sequence(n=5)"),
    ("weibull", None, {"shape": 1.5, "scale": 3}, "type-i(n=30, stop=3)"),
    (
        "rayleigh-change-point",
        "gamma(shape=2, rate=1)",
        {"lam1": 3, "lam2": 0.5, "mu": 0, "m": 12},
        "sequence(n=25)",
    ),
]


def _data(model: str, truth: dict[str, float], design: str, seed: int) -> rl.LifeData:
    rng = np.random.default_rng([seed, 99])
    return replicate_data(Design.parse(design).simulate(Structure.parse(model), truth, 1, rng), 0)


def false_alarms(board: Scoreboard, _: Path) -> None:
    verdicts, scores = [], []
    for seed in range(FITS):
        model, prior, truth, design = SCENARIOS[seed % len(SCENARIOS)]
        losses = ["squared", LOSSES[1 + seed // len(SCENARIOS) % 5]]
        fit = rl.fit(model, _data(model, truth, design, seed), prior, losses=losses, seed=seed)
        verdicts.append(fit.verdict)
        # The errors of a discrete parameter's rows are bounds, so they are not meant to be normal.
        scores += [row.z for row in fit.results if row.z is not None and row.quantity != "m"]
    flagged, spread = FITS - verdicts.count("agrees"), float(np.std(scores))
    result = (
        f"{verdicts.count('disagrees')} disagree, {verdicts.count('inconclusive')} inconclusive"
    )
    board.add(f"{FITS} correct fits", result, "at most 1%", flagged <= FITS / 100)
    board.add(
        f"Their {len(scores):,} standardised differences",
        f"standard deviation {spread:.3f}",
        "0.8 to 1.25",
        0.8 <= spread <= 1.25,
    )


def adequacy(board: Scoreboard, _: Path, trials: int = 2000) -> None:
    designs = [
        "sequence(n=5)",
        "sequence(n=23)",
        "type-ii(n=40, above=30)",
        "type-i(n=200, stop=0.4)",
        "type-ii(n=20, below=4, above=4)",
    ]
    for design in designs:
        fits = (
            rl.fit("rayleigh", _data("rayleigh", {"theta": 1}, design, seed), method="exact")
            for seed in range(trials)
        )
        rate = np.mean([fit.adequacy.adequate is False for fit in fits])
        board.add(
            f"Warnings on Rayleigh data, {design}",
            f"{rate:.1%}",
            "within 2 points of 5%",
            abs(rate - WARNING_RATE) < 0.02,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rl.AdequacyWarning)
    Scoreboard().run(false_alarms, adequacy)
