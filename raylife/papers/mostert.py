"""Mostert, Bekker and Roux: the Rayleigh under the generalised hypergeometric prior."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from raylife.api.fitting import fit
from raylife.api.studying import study
from raylife.inference.core.results import Result
from raylife.kinds.lifetimes.reading import read
from raylife.models.data.life_data import LifeData
from raylife.papers.cells import Job, Printed, PrintedValue, grouped, judged, printed_rows, width
from raylife.reporting.page import Picture

if TYPE_CHECKING:
    pass

PRIORS = {
    "generalized-f": "generalized-f(p=5, q=4, b=0.526, m=0.8)",
    "compound-gamma": "compound-gamma(p=5, q=4, b=1.5)",
    "f": "f(p=1, q=1.667)",
    "beta-prime": "beta-prime(p=8, q=4.2)",
}
_EFFECTIVE = 2500  # of the paper's 10,000 Metropolis-Hastings draws, if its steps were well tuned
_ERRORS = 3.0
_BASIS = "within the sampling error of 10,000 Metropolis-Hastings draws, at the printed d and T"
_AVERAGED = (
    "differs from the paper's own closed form at the printed d and T; the print may be an average "
    "over samples, or its sampler may be off"
)
_INVERTED = (
    "a first failure must come sooner among more units; the print fits a rate of 1/(n theta), "
    "not n theta"
)
_SAMPLED = "further from the paper's own closed form than its sampling error allows"
_CAUSES = {"2": _AVERAGED, "3": _AVERAGED, "4": _INVERTED, "5": _INVERTED, "6": _INVERTED}


def jobs(method: str) -> list[Job]:
    groups = grouped(printed_rows("mostert"), "prior", "d", "T")
    return [partial(_posterior, rows, method) for rows in groups.values()]


def _posterior(rows: list[Printed], method: str) -> list[PrintedValue]:
    d, total = int(rows[0]["d"]), float(rows[0]["T"])
    data = LifeData([np.sqrt(total / d)], count=d)  # d and T are sufficient
    fitted = fit("rayleigh", data, PRIORS[rows[0]["prior"]], method=method, seed=0)
    cells = []
    for (future,), group in grouped(rows, "future_n").items():
        if future:
            table = fitted.table([], predict=f"order(n={future}, k=1)", at=10)
        else:
            table = fitted.table("theta")
        names = {"estimate": "mean", "risk": "variance", "exceedance": "exceeds-10"}
        found = {names.get(row.statistic, row.statistic): row for row in table}
        found["width"] = width(found["lower"], found["upper"])
        errors = _sampling_errors(found)
        for row in group:
            name = row["quantity"].removeprefix("predictive-")
            cause = _CAUSES.get(row["table"], _SAMPLED)
            cells.append(
                judged(
                    row,
                    found[name].exact,
                    _ERRORS * errors[name],
                    _BASIS,
                    cause,
                    found[name].verdict,
                )
            )
    return cells


def _sampling_errors(found: dict[str, Result]) -> dict[str, float]:
    """The Monte Carlo error of each statistic, as for a gamma with the same mean and variance."""
    mean, variance = found["mean"].exact or 0, found["variance"].exact or 0
    shape, rate = mean**2 / variance, mean / variance
    spreads = {"mean": np.sqrt(variance), "variance": variance * np.sqrt(2 + 6 / shape)}
    for name, p in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        x = special.gammaincinv(shape, p)
        density = rate * np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape))
        spreads[name] = np.sqrt(p * (1 - p)) / density
    spreads["width"] = np.hypot(spreads["lower"], spreads["upper"])
    spreads["exceeds-10"] = np.sqrt(
        found.get("exceeds-10", replace(found["mean"], exact=0)).exact or 0
    )
    return {name: float(spread / np.sqrt(_EFFECTIVE)) for name, spread in spreads.items()}


def figures() -> list[Picture]:
    """The paper's three kinds of figure, drawn from a new simulation."""
    from raylife import plots

    result = study(
        model="rayleigh",
        truth={"theta": 2.5},
        designs=[f"type-ii(n=18, above={18 - d})" for d in (8, 12, 18)],
        priors=PRIORS["generalized-f"],
        against=np.arange(17, 31) / 10,
        method="exact",
    )
    data = read("example:fluid-30kv", quiet=True)
    fits = {name: fit("rayleigh", data, prior, method="exact") for name, prior in PRIORS.items()}
    return [
        Picture(
            partial(plots.bias_mse, result),
            "Bias against MSE",
            "The posterior mean against each θ₀, as in Mostert's Figure 1.",
        ),
        Picture(
            partial(plots.coverage, result),
            "Coverage",
            "How often the 95% interval holds θ₀, as in Mostert's Figure 3.",
        ),
        Picture(
            partial(plots.posterior_boxes, fits),
            "Posteriors",
            "The 30 kV data under each prior, as in Mostert's Figure 13.",
        ),
    ]
