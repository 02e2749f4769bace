"""Acharya: the two-parameter Rayleigh with a change point."""

from functools import partial

from raylife.api.fitting import fit
from raylife.kinds.lifetimes.reading import read
from raylife.papers.cells import Job, Printed, PrintedValue, grouped, judged, printed_rows

PRIORS = ["gamma(shape=1.11, rate=1.56)", "gamma(shape=3.24, rate=2.46)"]
_VARIATIONS = (0.85, 0.36)
_ASSUMED = "; the locations are not given, and mu = 0 is assumed"
_ROWS = {
    "m-median": ("m", "median", None),
    "m-mean": ("m", "estimate", "squared"),
    "m-squared": ("m", "estimate", "squared"),
    "m-entropy": ("m", "estimate", "entropy"),
    "lam1-mean": ("lam1", "estimate", "squared"),
    "lam2-mean": ("lam2", "estimate", "squared"),
}


def jobs(method: str) -> list[Job]:
    groups = grouped(printed_rows("acharya"), "prior_mean1", "prior_mean2")
    return [partial(_posterior, means, rows, method) for means, rows in groups.items()]


def _posterior(means: tuple[str, ...], rows: list[Printed], method: str) -> list[PrintedValue]:
    by_mean = [f"gamma(mean={mean}, cv={cv})" for mean, cv in zip(means, _VARIATIONS, strict=True)]
    data = read("example:acharya-sequence", quiet=True)
    fitted = fit(
        "rayleigh-change-point", data, by_mean if means[0] else PRIORS, method=method, seed=0
    )
    table = fitted.table(["m"] if means[0] else ["m", "lam1", "lam2"], ["squared", "entropy"])
    cells = []
    for row in rows:
        if row["quantity"] not in _ROWS:
            cells.append(judged(row, None, 0, "", "the age t is not given", "unchecked"))
            continue
        quantity, statistic, loss = _ROWS[row["quantity"]]
        found = table.row(quantity=quantity, statistic=statistic, loss=loss)
        cause = (
            "the print equals the prior mean"
            if quantity != "m"
            else "the text has 20 lifetimes and the table 14"
        )
        cells.append(
            judged(row, found.exact, 0, "to rounding" + _ASSUMED, cause + _ASSUMED, found.verdict)
        )
    return cells
