"""Leave-one-out cross-validation over units, by Pareto-smoothed importance sampling."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import logsumexp
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model

MAX_K = 0.7
_DRAWS = 2000


@dataclass(frozen=True)
class Score:
    """For each row, the log predictive density of one of its units, and its Pareto k."""

    elpd: Floats
    pareto_k: Floats
    priors: str
    doubts: list[str]


class Pointwise(NamedTuple):
    """Log-likelihoods of shape (unit, draw), and each unit's observed value, or else NaN."""

    log: Floats
    values: Floats
    priors: str
    doubts: list[str]


@dataclass(frozen=True)
class Standing:
    """``behind`` is the distance to the best model's elpd, and ``weight`` is by stacking."""

    model: str
    elpd: float
    se: float
    behind: float
    behind_se: float
    weight: float
    pareto_k: float
    priors: str


def leave_one_out(
    model: Model, seed: int, log_likelihoods: Callable[[Point], Iterable[Floats]], units: Floats
) -> Score:
    """``log_likelihoods`` gives those of the rows to score, in blocks of shape (row, draw)."""
    analysis = Analysis(model, "mcmc", Sampling(seed, _DRAWS))
    point = {name: x.ravel() for name, x in analysis.chains.values.items()}
    doubts = list(filter(None, [analysis.chains.diagnostics.complaint()]))
    return scored(log_likelihoods(point), units, priors_of(model), doubts)


def priors_of(model: Model) -> str:
    return ", ".join(f"{name} ~ {prior:.4g}" for name, prior in model.spec.priors.items())


def scored(blocks: Iterable[Floats], units: Floats, priors: str, doubts: list[str]) -> Score:
    """From log-likelihoods in blocks of shape (row, draw)."""
    elpd, k = np.hstack([*map(_smoothed, blocks)])
    if not np.isfinite(elpd).all():
        raise InputError("it gives some unit no probability at all")
    k = np.nan_to_num(k, nan=0.0, posinf=9.99)
    if influential := int(units @ (k > MAX_K)):
        doubts.append(
            f"Pareto k is above {MAX_K} for {influential:,} unit(s), so its elpd may be too high"
        )
    return Score(elpd, k, priors, doubts)


def aligned(found: Mapping[str, Pointwise]) -> dict[str, Pointwise]:
    """With their units in one order, since a difference between models is taken unit by unit.

    Units are matched by their observed values, and those that have none by their order.
    """
    name, first = min(found.items(), key=lambda item: np.isnan(item[1].values).sum())
    result = {}
    for label, x in found.items():
        if len(x.values) != len(first.values):
            raise InputError(
                f"{label} has {len(x.values):,} terms in its likelihood and {name} has "
                f"{len(first.values):,}; fit the same data, with a term for each unit"
            )
        places = defaultdict[str, list[int]](list)
        for i in range(len(x.values))[::-1]:
            places[f"{x.values[i]:.7g}"].append(i)
        try:
            order = [(places[f"{value:.7g}"] or places["nan"]).pop() for value in first.values]
        except IndexError:
            raise InputError(
                f"{label} and {name} observe different values, so their densities cannot be "
                "compared; fit the same data on the same scale"
            ) from None
        result[label] = x._replace(log=x.log[order], values=x.values[order])
    return result


def _smoothed(log: Floats) -> Floats:
    """Each row's elpd and Pareto k, from log-likelihoods of shape (row, draw)."""
    from arviz_stats.base import array_stats

    elpd, k = log[:, 0].copy(), np.zeros(len(log))
    varies = np.ptp(log, axis=1) > 1e-9  # a row that no parameter touches has no tail to fit
    with warnings.catch_warnings(action="ignore"):
        weights, k[varies] = array_stats.psislw(log[varies], axis=-1)
    elpd[varies] = logsumexp(weights + log[varies], axis=1)
    return np.array([elpd, k])


def rank(scores: dict[str, Score], units: Floats) -> list[Standing]:
    table = np.array([score.elpd for score in scores.values()])
    totals = table @ units

    def error(each: Floats) -> float:
        return float(
            np.sqrt(
                units @ (each - units @ each / units.sum()) ** 2 / max(1 - 1 / units.sum(), 0.5)
            )
        )

    best, weights = totals.argmax(), _stacking(table, units)
    standings = [
        Standing(
            model=label,
            elpd=float(totals[i]),
            se=error(table[i]),
            behind=float(totals[best] - totals[i]),
            behind_se=error(table[best] - table[i]),
            weight=float(weights[i]),
            pareto_k=float(score.pareto_k.max()),
            priors=score.priors,
        )
        for i, (label, score) in enumerate(scores.items())
    ]
    return sorted(standings, key=lambda standing: standing.behind)


def _stacking(table: Floats, units: Floats) -> Floats:
    """The mixture that predicts best, by EM. ArviZ's needs a column for every unit of a count."""
    density = np.exp(table - table.max(axis=0))
    weights = np.full(len(table), 1 / len(table))
    for _ in range(20_000):
        gain = density @ (units / (weights @ density)) / units.sum()
        weights *= gain
        if gain.max() < 1 + 1e-7:
            break
    return weights / weights.sum()


def conclusion(standings: list[Standing]) -> str:
    """A lead counts if it is above 4 and above two of its standard errors (Sivula et al. 2020)."""
    best, *rest = standings
    close = [s.model for s in rest if s.behind < max(4, 2 * s.behind_se)]
    worse = [s.model for s in rest if s.model not in close]
    if not rest:
        return f"Only {best.model} was fitted, so there is nothing to rank."
    if not close:
        return f"{best.model} predicts these data clearly best."
    tied = f"{best.model} ranks first, but the data cannot tell it apart from {', '.join(close)}."
    return tied + (f" Clearly worse: {', '.join(worse)}." if worse else "")
