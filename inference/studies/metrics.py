"""Averages over the replicates of a cell, each with its simulation error."""

import threading
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, stdtrit

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import quietly
from raylife.inference.core.results import SHORTEST, Statistic, finite
from raylife.inference.core.specs import label_of
from raylife.inference.core.targets import At
from raylife.inference.mcmc.settings import MAX_RHAT, MIN_ESS
from raylife.inference.questions.subjects import target_of
from raylife.inference.specification import Specification
from raylife.inference.studies.estimated import answer_estimators
from raylife.inference.studies.plan import Cell, StudyPlan
from raylife.inference.studies.replicates import Key, answer_all, measures, true_point

FORMAT_VERSION = 1
_LEAST_REPLICATES = 10  # with fewer, almost any difference would pass
# By its upper end: each interval's lower end, and what the names of its metrics begin with.
_INTERVALS: dict[str, tuple[Statistic, str]] = {
    Statistic.UPPER: (Statistic.LOWER, ""),
    Statistic.HPD_UPPER: (Statistic.HPD_LOWER, "hpd-"),
}
_OF_SHORTEST = {*SHORTEST, "hpd-width", "hpd-coverage", "hpd-coverage-against"}
EXPERIMENT = {"quantity": "test", "method": "simulation"}  # labels the rows of `design_rows`
BOX = (0.025, 0.25, 0.5, 0.75, 0.975)
# mpmath's precision and PyTensor's settings are shared by the threads of a Dask worker.
_ONE_AT_A_TIME = threading.Lock()


@quietly
def run_cell(plan: StudyPlan, cell: Cell) -> dict[str, object]:
    """Everything kept of one cell, ready for JSON."""
    with _ONE_AT_A_TIME:
        answers, estimated = answer_all(plan, cell), answer_estimators(plan, cell)
    model = Specification.parse(plan.model)
    truth = At(true_point(model, cell.truth, 1), replicate=np.zeros(1, dtype=int))
    targets = {label_of(spec): target_of(spec, model) for spec in plan.of or ()}
    true = {label: (float(t.value(truth)[0]), t.whole) for label, t in targets.items()}
    series = {m: dict(_series(values, true, plan.against)) for m, values in answers.values.items()}
    others = {
        m: dict(_series(values, true, plan.against)) for m, values in estimated.values.items()
    }
    rows, boxes = [], []
    for method, found in (series | others).items():
        is_broken = answers.broken or estimated.is_broken(method)
        for key, x in found.items():
            quantity, metric, loss, at = key
            labels = cell.labels | {"loss": loss, "quantity": quantity, "method": method}
            # An average over the few replicates that have an answer would say nothing of the rest.
            missing = int(np.isnan(x).sum())
            kept = x[~np.isnan(x)] if 2 * missing <= len(x) else x[:0]
            verdict = (
                _verdict(key, series if method in series else {}) if len(kept) else "undefined"
            )
            rows.append(
                labels
                | {
                    "metric": str(metric),
                    "at": at,
                    **_average(kept),
                    "undefined": missing,
                }
                | {"verdict": "disagrees" if is_broken else verdict}
            )
            if metric == Statistic.ESTIMATE and len(kept):
                boxes.append(
                    labels
                    | {"true": true[quantity][0], "quantiles": np.quantile(kept, BOX).tolist()}
                )
    diagnostics = {
        name: [finite(x) for x in np.round(values, 4)]
        for name, values in answers.diagnostics.items()
    }
    record = {"format": FORMAT_VERSION, "results": rows, "boxes": boxes, "diagnostics": diagnostics}
    record["design"] = design_rows(plan, cell)
    record |= {"reasons": estimated.reasons()} if plan.estimators else {}
    return record | ({"broken": sorted(answers.broken)} if answers.broken else {})


@quietly
def design_rows(plan: StudyPlan, cell: Cell) -> list[dict[str, object]]:
    """Averages over the samples themselves. No posterior enters, so no routes are compared."""
    rows = []
    for metric, x in measures(plan, cell).items():
        missing = int((~np.isfinite(x)).sum())  # one endless test makes the mean infinite
        rows.append(
            cell.labels
            | {"loss": None, **EXPERIMENT, "metric": metric, "at": None}
            | _average(x[:0] if missing else x)
            | {"undefined": missing, "verdict": "undefined" if missing else "unchecked"}
        )
    return rows


def _average(x: Floats) -> dict[str, float | None]:
    value = finite(x.mean()) if len(x) else None
    return {"value": value, "se": finite(x.std(ddof=1) / np.sqrt(len(x))) if len(x) > 1 else None}


def _series(
    values: dict[Key, Floats], true: dict[str, tuple[float, bool]], against: tuple[float, ...]
) -> Iterator[tuple[Key, Floats]]:
    """For each metric, what each replicate adds to it."""
    for (quantity, statistic, loss, at), x in values.items():
        yield (quantity, statistic, loss, at), x
        value, is_whole = true.get(quantity, (None, False))
        points = (
            [] if value is None else [("", None, value), *(("-against", a, a) for a in against)]
        )
        if statistic == Statistic.ESTIMATE:
            for suffix, place, point in points:
                yield (quantity, f"bias{suffix}", loss, place), x - point
                yield (quantity, f"mse{suffix}", loss, place), (x - point) ** 2
            rounded = np.floor(x + 0.5)
            for position in np.unique(rounded[~np.isnan(x)]) if is_whole else ():
                yield (quantity, "frequency", loss, float(position)), (rounded == position) + 0 * x
        elif statistic in _INTERVALS:
            other_end, kind = _INTERVALS[statistic]
            lower = values[quantity, other_end, None, None]
            yield (quantity, f"{kind}width", None, None), x - lower
            for suffix, place, point in points:
                inside = (lower <= point) & (point <= x)
                yield (quantity, f"{kind}coverage{suffix}", None, place), inside + 0 * (x - lower)


def _verdict(key: Key, series: dict[str, dict[Key, Floats]]) -> str:
    """Compare the routes on the same samples.

    A finite chain biases each answer by a small part of its Monte Carlo error, and that does not
    average out. So the allowance holds a third of one replicate's error as well. The shortest
    run of draws is biased by about the whole of that error, as their minimum is for a bound.
    """
    if len(series) < 2:
        return "unchecked"
    exact, sampled = (found.get(key, 0.0) for found in series.values())
    gap = np.atleast_1d(sampled - exact)
    if len(gap := gap[~np.isnan(gap)]) < _LEAST_REPLICATES:
        return "inconclusive"
    errors = -stdtrit(len(gap) - 1, ndtr(-5))  # five, and more if few replicates set their size
    bias = 1.5 if key[1] in _OF_SHORTEST else 1 / 3
    allowed = gap.std(ddof=1) * (errors / np.sqrt(len(gap)) + bias) + 1e-6 * np.nanmean(
        np.abs(exact)
    )
    return "agrees" if abs(gap.mean()) <= allowed else "disagrees"


def unsound(diagnostics: dict[str, list[float | None]]) -> int:
    """How many replicates have chains that a single fit would not trust."""
    if not diagnostics:
        return 0
    found = {name: np.array(values, dtype=float) for name, values in diagnostics.items()}
    ess = np.minimum(found["ess_bulk"], found["ess_tail"])
    return int(np.sum((found["rhat"] > MAX_RHAT) | (ess < MIN_ESS) | (found["divergences"] > 0)))
