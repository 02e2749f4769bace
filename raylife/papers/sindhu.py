"""Sindhu, Aslam and Feroze (2013): the inverse Rayleigh under left censoring."""

from functools import partial

import numpy as np

from raylife.api.fitting import fit
from raylife.kinds.lifetimes.reading import read
from raylife.models.data.life_data import LifeData
from raylife.papers.cells import (
    Job,
    Printed,
    PrintedValue,
    Simulation,
    grouped,
    judged,
    last_digit,
    printed_rows,
)

PRIORS = {
    "uniform": "uniform",
    "jeffreys": "jeffreys",
    "exponential": "exponential(rate=0.25163)",
    "gamma": "gamma(shape=2.25163, rate=0.96852)",
    "inverse-levy": "inverse-levy(c=2.00163)",
}
LOSSES = [
    "squared",
    "precautionary",
    "weighted-squared",
    "quasi-quadratic",
    "squared-log",
    "entropy",
]


def jobs(method: str) -> list[Job]:
    groups = grouped(printed_rows("sindhu"), "true_lam", "prior", "n", "r")
    real = [row for key, rows in groups.items() if not key[0] for row in rows]
    simulated = [partial(_simulated, rows, method) for key, rows in groups.items() if key[0]]
    return [*simulated, partial(_fluid, real, method)]


def _simulated(rows: list[Printed], method: str) -> list[PrintedValue]:
    first = rows[0]
    simulation = Simulation(
        method,
        replicates=5000,
        model="inverse-rayleigh",
        truth={"lam": float(first["true_lam"])},
        designs=f"type-ii(n={first['n']}, below={first['r']})",
        priors=PRIORS[first["prior"]],
        losses=LOSSES,
        predict=["next"] * any(row["quantity"].startswith("predictive") for row in rows),
    )
    cells = []
    for row in rows:
        predictive, _, metric = row["quantity"].rpartition("-")
        assumption = "; the true lam is not stated, and is taken as 1.5" * bool(predictive)
        key = ("next" if predictive else "lam", metric, row["loss"] or None)
        cells.append(simulation.cell(row, key, assumption=assumption))
    return cells


def _fluid(rows: list[Printed], method: str) -> list[PrintedValue]:
    times = np.sort(read("example:fluid-34kv", quiet=True).lower)
    data = LifeData.type_ii(times[4:], below=4)
    tables = {
        name: fit(
            "inverse-rayleigh", data, prior, of="lam", losses=LOSSES, method=method, seed=0
        ).results
        for name, prior in PRIORS.items()
    }
    cells = []
    for row in rows:
        found = {
            name: table.row(loss=row["loss"], statistic=row["quantity"])
            for name, table in tables.items()
        }
        digit = last_digit(row)  # the paper cuts some values short and rounds others
        twins = [
            n for n, r in found.items() if abs((r.exact or 0) - float(row["printed"])) <= digit
        ]
        cause = (
            f"this is the value for the {twins[0]} prior; the cells are swapped"
            if twins
            else "a misprint"
        )
        own = found[row["prior"]]
        cells.append(
            judged(
                row, own.exact, digit / 2, "the closed form, to the last digit", cause, own.verdict
            )
        )
    return cells
