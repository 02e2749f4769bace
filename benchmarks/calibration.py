"""How often the check and the goodness-of-fit warning fire when they should not."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import raylife as rl
from benchmarks.awkward import awkward_fits
from benchmarks.confidence import confidence
from benchmarks.degradation import degradation
from benchmarks.measure import Scoreboard
from benchmarks.ranks import rank_p_values
from benchmarks.repairs import repairs
from benchmarks.stress import stress
from benchmarks.systems import systems
from raylife.inference.check.warning import WARNING_RATE
from raylife.inference.core.math import quietly
from raylife.inference.model import bind
from raylife.inference.reference import reference
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.lifetimes.adequacy import assess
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
WIDER_FITS = 120
WIDER: list[tuple[str, dict[str, float], str]] = [
    ("gamma", {"shape": 2.5, "rate": 0.1}, "type-ii(n=25, above=8)"),
    ("log-logistic", {"shape": 3, "scale": 40}, "random(n=30, censoring=exponential(rate=0.01))"),
    ("lomax", {"shape": 2, "scale": 5}, "first-failure(removed=[3, 0, 0, 0, 2, 0, 0, 0], size=2)"),
    ("inverse(weibull)", {"shape": 2, "scale": 0.1}, "lower-records(n=7)"),
    ("exponentiated(weibull)", {"shape": 1.5, "scale": 3, "power": 2}, "type-ii(n=40, above=10)"),
    ("limited(weibull)", {"shape": 1.5, "scale": 3, "fraction": 0.2}, "type-i(n=150, stop=8)"),
    ("shifted(weibull)", {"shape": 2, "scale": 3, "threshold": 2}, "type-ii(n=40, above=5)"),
    (
        "mixture(weibull, weibull)",
        {"shape1": 2, "scale1": 1, "shape2": 4, "scale2": 10, "weight": 0.3},
        "sequence(n=60)",
    ),
]
TRUTHS = {
    "rayleigh": {"theta": 1.0},
    "weibull": {"shape": 1.5, "scale": 1.0},
    "lognormal": {"mu": -0.2, "sigma": 0.7},
}
SCHEMES = (
    "sequence(n=5)",
    "sequence(n=23)",
    "type-ii(n=40, above=30)",
    "type-i(n=200, stop=0.4)",
    "type-ii(n=20, below=4, above=4)",
    "random censoring",
    "late entry",
    "inspections",
    "rounded times",
)


def _data(model: str, truth: dict[str, float], design: str, seed: int) -> rl.LifeData:
    rng = np.random.default_rng([seed, 99])
    return Design.parse(design).simulate(Specification.parse(model), truth, 1, rng)[0]


def wider_models(board: Scoreboard, _: Path) -> None:
    verdicts = []
    for seed in range(WIDER_FITS):
        model, truth, design = WIDER[seed % len(WIDER)]
        fit = rl.fit(model, _data(model, truth, design, seed), seed=seed)
        verdicts.append(fit.verdict)
        for row in fit.results:
            if row.verdict not in ("agrees", "undefined"):
                print(f"seed {seed}, {model}, {row.quantity} {row.statistic}: {row.note}")
    result = ", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts).most_common())
    sound = verdicts.count("disagrees") <= WIDER_FITS / 100
    board.add(f"{WIDER_FITS} correct fits of other models", result, "at most 1% disagree", sound)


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


def _field_data(model: str, kind: str, seed: int, size: int = 60) -> rl.LifeData:
    """Schemes that no design describes."""
    rng = np.random.default_rng([seed, 98])
    life = _data(model, TRUTHS[model], f"sequence(n={size})", seed).lower
    if kind == "random censoring":
        watch = rng.uniform(0.1, 2, size)
        return rl.LifeData.right_censored(np.minimum(life, watch), life <= watch)
    if kind == "late entry":
        entry = rng.uniform(0, 0.8, size)
        return rl.LifeData(life[life > entry], entry=entry[life > entry])
    if kind == "rounded times":
        return rl.LifeData(np.maximum(life.round(1), 0.05))
    visits = np.array([0, 0.3, 0.5, 0.75, 1, 1.3, 1.7, np.inf])
    after = visits.searchsorted(life)
    return rl.LifeData(visits[after - 1], visits[after])


@quietly
def _warning_rate(model: str, scheme: str, trials: int) -> float:
    given, fired = Specification.parse(model), 0
    for seed in range(trials):
        is_design = "(" in scheme
        data = (
            _data(model, TRUTHS[model], scheme, seed)
            if is_design
            else _field_data(model, scheme, seed)
        )
        bound = bind(given, data)
        fired += assess(bound, reference(bound).typical()).adequate is False
    return fired / trials


def adequacy(board: Scoreboard, _: Path) -> None:
    def add(work: str, rate: float, more: str = "") -> None:
        met = abs(rate - WARNING_RATE) < 0.02
        board.add(f"Warnings on {work}", f"{rate:.1%}{more}", "within 2 points of 5%", met)

    for scheme in SCHEMES:
        add(f"rayleigh data, {scheme}", _warning_rate("rayleigh", scheme, 2000))
    for model in ("weibull", "lognormal"):  # too slow to judge each scheme alone
        rates = [_warning_rate(model, scheme, 250) for scheme in SCHEMES]
        each = ", ".join(f"{rate:.1%}" for rate in rates)
        add(f"{model} data, over the same schemes", float(np.mean(rates)), f" ({each})")


def ranks(board: Scoreboard, _: Path) -> None:
    family = {"shape": "lognormal(mu=0.5, sigma=0.3)", "scale": "lognormal(mu=0, sigma=0.4)"}
    for effect, cells, prior, replicates in (
        ("x=power", np.repeat([1.0, 2, 4], 8), {"b_x": "normal(mu=-1, sigma=0.5)"}, 400),
        ("x=pooled", np.repeat(list("abcde"), 5), {"sd_x": "gamma(shape=2, rate=4)"}, 200),
    ):
        found = rank_p_values(effect, {"x": cells}, family | prior, replicates)
        board.add(
            f"Ranks of the truth among the draws, {replicates} Weibull fits with {effect}",
            ", ".join(f"{name} p = {p:.2g}" for name, p in found.items()),
            "none below 0.01 shared among them",
            min(found.values()) > 0.01 / len(found),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rl.FitWarning)
    Scoreboard().run(
        false_alarms,
        wider_models,
        awkward_fits,
        confidence,
        adequacy,
        ranks,
        repairs,
        degradation,
        stress,
        systems,
    )
