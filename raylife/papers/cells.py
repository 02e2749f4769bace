"""A printed value, and the verdict on it."""

import csv
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from raylife.api.studying import study
from raylife.api.studying.results import Study
from raylife.files import Json
from raylife.inference.check.verdicts import overall
from raylife.inference.core.results import Result

type Printed = dict[str, str]
type Key = tuple[str, str, str | None]  # quantity, metric, loss
type Job = Callable[[], list["PrintedValue"]]

SIMULATED = 1000  # replicates behind each of the papers' simulated values
_CONFIRMING = 200
_ERRORS = 4.0  # the chance of wrongly flagging any of some 900 simulated values is about 5%


@dataclass(frozen=True)
class PrintedValue:
    """``tolerance`` is how far the print may be from ``computed`` and still count as reproduced.

    ``check`` is the verdict of MCMC on the exact route, or ``unchecked``.
    """

    id: str
    table: int
    what: str
    printed: float
    computed: float | None
    tolerance: float | None
    verdict: str
    note: str
    check: str

    @property
    def paper(self) -> str:
        return self.id.partition("-")[0]


def printed_rows(paper: str) -> list[Printed]:
    return list(
        csv.DictReader(files(__package__).joinpath(f"{paper}.csv").read_text().splitlines())
    )


def grouped(rows: Iterable[Printed], *keys: str) -> dict[tuple[str, ...], list[Printed]]:
    groups: dict[tuple[str, ...], list[Printed]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def last_digit(row: Printed) -> float:
    mantissa, _, exponent = row["printed"].lower().partition("e")
    return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def judged(
    row: Printed, computed: float | None, allowance: float, basis: str, cause: str, check: str
) -> PrintedValue:
    """Allow for rounding too. ``basis`` is how the value was made; ``cause``, why it differs."""
    printed, tolerance = float(row["printed"]), allowance + last_digit(row) / 2
    what = ", ".join(
        v if k in ("prior", "loss", "quantity") else f"{k}={v}"
        for k, v in row.items()
        if v and k not in ("id", "table", "printed")
    )
    if computed is None:
        return PrintedValue(
            row["id"],
            int(row["table"]),
            what,
            printed,
            None,
            None,
            "not-recomputable",
            cause,
            "unchecked",
        )
    verdict, note = (
        ("reproduced", basis) if abs(printed - computed) <= tolerance else ("differs", cause)
    )
    return PrintedValue(
        row["id"], int(row["table"]), what, printed, computed, tolerance, verdict, note, check
    )


def width(lower: Result, upper: Result) -> Result:
    value = (upper.value or 0) - (lower.value or 0)
    return replace(lower, exact=value, verdict=overall([lower.verdict, upper.verdict]))


class Simulation:
    """One cell of a paper's simulation, run again. MCMC, if asked for, confirms a part of it."""

    def __init__(self, method: str, replicates: int, **plan: Any) -> None:
        self._replicates = replicates
        self._found = self._indexed(study(**plan, replicates=replicates, method="exact"))
        self._checks = self._found
        if method == "both":
            self._checks = self._indexed(study(**plan, replicates=_CONFIRMING, method="both"))

    @staticmethod
    def _indexed(result: Study) -> dict[Key, Json]:
        return {(row["quantity"], row["metric"], row["loss"]): row for row in result.rows}

    def cell(self, row: Printed, key: Key, cause: str = "", assumption: str = "") -> PrintedValue:
        found = self._found[key]
        error = (
            found["se"] * (1 + self._replicates / SIMULATED) ** 0.5
        )  # the paper's and ours together
        if error < last_digit(row) / 100:
            basis = "the same for every sample, and equal to rounding"
            cause = (
                cause or "this value is the same for every sample, so the difference is a misprint"
            )
            error = last_digit(row) / 2 / _ERRORS
        else:
            basis = "within simulation error"
            cause = (
                cause
                or "further from a new simulation than the paper's own simulation error allows"
            )
        return judged(
            row,
            found["value"],
            _ERRORS * error,
            basis + assumption,
            cause + assumption,
            self._checks[key]["verdict"],
        )
