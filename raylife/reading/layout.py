"""Turns columns with known roles into life data."""

from typing import Any

import numpy as np

from raylife.models.data import LifeData
from raylife.models.errors import InputError, RowError
from raylife.reading import status
from raylife.reading.numbers import decimal_mark, numbers, times
from raylife.reading.roles import Roles
from raylife.reading.sheet import Sheet


class Layout:
    """What is settled once for a whole file, so that every group of it is read alike."""

    def __init__(
        self,
        sheet: Sheet,
        roles: Roles,
        failed: str | None,
        decimal: str | None,
        zero_before: float | None,
    ) -> None:
        if failed is not None and "status" not in roles:
            raise InputError("--failed needs a column of codes, and none was found; give --status")
        self._roles, self._zero_before = roles, zero_before
        ages = [
            column for role, column in roles.items() if role not in ("status", "count", "removed")
        ]
        self._marks = {
            role: decimal or decimal_mark(column, sheet, ages)
            for role, column in roles.items()
            if role != "status"
        }
        self._meanings = {}
        if "status" in roles:
            self._meanings = status.meanings(roles["status"], failed)

    def __str__(self) -> str:
        parts = [
            f"{role} from column {column}"
            for role, column in self._roles.items()
            if role != "status"
        ]
        if "status" in self._roles:
            words = {"right": "running"}
            codes = ", ".join(
                f"{c} = {words.get(k, k)}" for c, k in list(self._meanings.items())[:8]
            )
            parts.append(f"status from column {self._roles['status']} ({codes})")
        if "," in self._marks.values():
            parts.append("decimal comma")
        if self._zero_before:
            parts.append(f"0 read as before {self._zero_before:g}")
        return ", ".join(parts)

    def data(self, rows: Any, source: str) -> LifeData:
        """The chosen rows of the sheet."""
        columns = {role: column.take(rows) for role, column in self._roles.items()}

        def values(role: str, blank: float = np.nan) -> Any:
            found = numbers(columns[role], self._marks[role])
            return np.where(np.isnan(found), blank, found)

        size = len(next(iter(columns.values())).rows)
        count = values("count") if "count" in columns else np.ones(size)
        if "count" in columns:
            columns["count"].refuse(np.isnan(count), "the count is missing; fill it in")
        entry = values("entry", 0) if "entry" in columns else np.zeros(size)
        # Each row of the sheet gives one row of data for each part: (lower, upper, count, role).
        if "lower" in columns:
            lower, upper = values("lower", -np.inf), values("upper", np.inf)
            columns["lower"].refuse(
                (lower == -np.inf) & (upper == np.inf), "both ends are missing; give one"
            )
            lower = np.where(lower == -np.inf, 0, lower)
            self._confirm(columns, lower, upper)
            parts = [(lower, upper, count, "lower", "count")]
        elif "time" in columns:
            lower, upper = self._censored(columns)
            parts = [(lower, upper, count, "time", "count")]
            if "failures" in columns:
                parts = [(lower, upper, count * values("failures", 0), "time", "failures")]
            for role in {"removed", "suspensions"} & columns.keys():
                age = np.where(upper < np.inf, upper, lower)
                parts.append((age, np.full(size, np.inf), values(role, 0), "time", role))
        else:
            parts = []
            for role in sorted({"failures", "suspensions"} & columns.keys()):
                age, used = values(role), ~columns[role].blank
                age = np.where(used, age, 1 + entry)
                upper = age if role == "failures" else np.full(size, np.inf)
                parts.append((age, upper, count * used, role, "count"))
        lower, upper, count = (
            np.column_stack([part[i] for part in parts]).ravel() for i in range(3)
        )
        if self._zero_before:
            upper = np.where(upper == 0, self._zero_before, upper)
        upper = np.where((count == 0) & (upper == 0), np.inf, upper)
        try:
            label = columns[parts[0][3]].name if parts[0][3] == "time" else "time"
            return LifeData(
                lower,
                upper,
                count=count,
                entry=entry.repeat(len(parts)),
                source=source,
                time_label="time" if label.isdigit() else label,
            )
        except RowError as error:
            row, part = divmod(error.index, len(parts))
            role = {"count": parts[part][4], "entry": "entry"}.get(error.field, parts[part][3])
            role = "upper" if error.field == "upper" and "upper" in columns else role
            remedy = ", or with --zero-before and that time" * ("time 0 has" in error.problem)
            raise columns[role].error(row, error.problem + remedy) from None

    def _censored(self, columns: Roles) -> tuple[Any, Any]:
        found = times(columns["time"], self._marks["time"])
        if "status" not in columns:
            return found.lower, found.upper
        kinds = status.kinds(columns["status"], self._meanings)
        clash = found.marked & ((found.upper == np.inf) != kinds["right"])
        columns["status"].refuse(clash, "this contradicts the mark on the time; correct one")
        plain = ~found.marked
        columns["status"].refuse(plain & kinds["interval"], "an interval needs --lower and --upper")
        lower = np.where(plain & kinds["left"], np.minimum(found.lower, 0), found.lower)
        return lower, np.where(plain & kinds["right"], np.inf, found.upper)

    def _confirm(self, columns: Roles, lower: Any, upper: Any) -> None:
        """Beside two ends a status adds nothing, so it is only checked against them."""
        if "status" not in columns:
            return
        running = status.kinds(columns["status"], self._meanings)["right"]
        if not np.array_equal(running, lower != upper):  # lifelines flags only exact failures
            columns["status"].refuse(
                running != (upper == np.inf),
                "this contradicts the interval. If the start is the age at entry, give --entry, "
                "--time and --status; to go by the two ends alone, give --lower and --upper",
            )
