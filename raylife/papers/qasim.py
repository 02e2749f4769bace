"""Qasim and Al-Dubaicy: the exponentiated Rayleigh under double type II censoring."""

from functools import partial

from raylife.papers.cells import Job, Printed, PrintedValue, Simulation, grouped, printed_rows


def jobs(method: str) -> list[Job]:
    groups = grouped(printed_rows("qasim"), "true_beta", "prior", "n", "r", "s")
    return [partial(_simulated, rows, method) for rows in groups.values()]


def _simulated(rows: list[Printed], method: str) -> list[PrintedValue]:
    n, r, s = (int(rows[0][key]) for key in "nrs")
    simulation = Simulation(
        method,
        replicates=2000,
        model="exponentiated-rayleigh(alpha=1)",
        truth={"beta": float(rows[0]["true_beta"])},
        designs=f"type-ii(n={n}, below={r - 1}, above={n - s})",
        priors=rows[0]["prior"],
        losses=["weighted-squared", "precautionary"],
    )
    unpointed = "the decimal point is missing"
    return [
        simulation.cell(
            row, ("beta", "mse", row["loss"]), "" if "." in row["printed"] else unpointed
        )
        for row in rows
    ]
