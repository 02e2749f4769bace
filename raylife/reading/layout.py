"""Turns columns with known roles into life data."""

from typing import Any, NamedTuple

import numpy as np

from raylife.models.data.life_data import LifeData
from raylife.models.errors import InputError, RowError
from raylife.reading import status
from raylife.reading.names import unit_in, words
from raylife.reading.numbers import decimal_mark, numbers, times
from raylife.reading.roles import AGES, ROLES, Roles
from raylife.reading.sheet import Sheet


class _Part(NamedTuple):
    """One row of data for each row of the sheet, with the roles of its time and its count."""

    lower: Any
    upper: Any
    units: Any
    timed_by: str = "time"
    counted_by: str = "count"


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
        if (
            "suspensions" in roles
            and sheet.delimiter == " "
            and any(c.blank.any() for c in roles.values())
        ):
            raise InputError(
                "spaces do not show which of two uneven columns a time is in; use commas or tabs"
            )
        self._roles, self._zero_before = {r: roles[r] for r in ROLES if r in roles}, zero_before
        ages = [column for role, column in roles.items() if role in AGES]
        numeric = {role: column for role, column in roles.items() if role != "status"}
        self._marks = {r: decimal or decimal_mark(c, sheet, ages) for r, c in numeric.items()}
        self._meanings = status.meanings(roles["status"], failed) if "status" in roles else {}

    def __str__(self) -> str:
        parts = {role: f"{role} from column {column}" for role, column in self._roles.items()}
        meanings = [
            (code or "blank", kind.replace("right", "running"))
            for code, kind in self._meanings.items()
        ]
        if codes := [f"{code} = {kind}" for code, kind in meanings[:8] if code.lower() != kind]:
            parts["status"] += f" ({', '.join(codes)})"
        if "," in self._marks.values():
            parts["decimal"] = "decimal comma"
        if self._zero_before:
            parts["zero"] = f"0 read as before {self._zero_before:g}"
        return ", ".join(parts.values())

    def data(self, rows: Any, source: str) -> LifeData:
        """The chosen rows of the sheet."""
        columns = {role: column.take(rows) for role, column in self._roles.items()}
        size = len(next(iter(columns.values())).rows)
        count = np.ones(size)
        if "count" in columns:
            count = self._values(columns, "count", 0 if "removed" in columns else np.nan)
            columns["count"].refuse(np.isnan(count), "the count is missing; fill it in")
        entry = self._values(columns, "entry", 0) if "entry" in columns else np.zeros(size)
        parts = self._parts(columns, count)
        lower, upper, count = (np.column_stack([p[i] for p in parts]).ravel() for i in range(3))
        if self._zero_before:
            upper = np.where(upper == 0, self._zero_before, upper)
        entry = entry.repeat(len(parts))
        if not count.all():  # a row of no units is dropped, whatever else it holds
            lower, upper = (np.where(count == 0, 1 + entry, end) for end in (lower, upper))
        label = self._time_label()
        try:
            return LifeData(lower, upper, count=count, entry=entry, source=source, time_label=label)
        except RowError as error:
            row, part = divmod(error.index, len(parts))
            role = error.field if error.field in columns else parts[part].timed_by
            role = parts[part].counted_by if error.field == "count" else role
            remedy = ", or with --zero-before and that time" * ("time 0 has" in error.problem)
            raise columns[role].error(row, error.problem + remedy) from None

    def _time_label(self) -> str:
        if self._roles.keys() & {"time", "suspensions"} == {"time"}:
            return "time" if (name := self._roles["time"].name).isdigit() else name or "time"
        # Every column must name the unit: beside time_max, time_min is not in minutes.
        units = {unit_in(column.name) for role, column in self._roles.items() if role in AGES}
        return (units.pop() if len(units) == 1 else None) or "time"

    def _values(self, columns: Roles, role: str, blank: float = np.nan) -> Any:
        found = numbers(columns[role], self._marks[role])
        return np.where(np.isnan(found), blank, found)

    def _parts(self, columns: Roles, count: Any) -> list[_Part]:
        if "lower" in columns:
            return [_Part(*self._intervals(columns), count, "lower")]
        if "suspensions" in columns:
            ages = {
                role: self._values(columns, role)
                for role in ("time", "suspensions")
                if role in columns
            }
            return [
                _Part(age, age if role == "time" else age + np.inf, count * ~np.isnan(age), role)
                for role, age in ages.items()
            ]
        lower, upper = self._censored(columns)
        parts = [_Part(lower, upper, count)]
        if "removed" in columns:
            age, removed = (
                np.where(upper < np.inf, upper, lower),
                self._values(columns, "removed", 0),
            )
            parts.append(_Part(age, age + np.inf, removed, counted_by="removed"))
        return parts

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

    def _intervals(self, columns: Roles) -> tuple[Any, Any]:
        lower, upper = (
            self._values(columns, "lower", -np.inf),
            self._values(columns, "upper", np.inf),
        )
        columns["lower"].refuse(
            (lower == -np.inf) & (upper == np.inf), "both ends are missing; give one"
        )
        lower = np.where(lower == -np.inf, 0, lower)
        if "status" not in columns:
            return lower, upper
        running = status.kinds(columns["status"], self._meanings)["right"]
        if np.array_equal(running, lower != upper):  # lifelines flags only the exact failures
            return lower, upper
        # Weibull++ gives a suspension an end time, with any last inspection before it.
        ended = (
            running
            & (upper < np.inf)
            & ((lower == upper) | ("last" in words(columns["lower"].name)))
        )
        lower, upper = np.where(ended, upper, lower), np.where(ended, np.inf, upper)
        columns["status"].refuse(
            running != (upper == np.inf),
            "this contradicts the interval. If the start is the age at entry, give --entry and "
            f"--time; to go by the two ends alone, give --ignore {columns['status']}",
        )
        return lower, upper
