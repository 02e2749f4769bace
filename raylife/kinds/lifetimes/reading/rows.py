"""Turns columns with known roles into rows of life data."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.errors import InputError, RowError
from raylife.kinds.lifetimes.reading import life_table, status
from raylife.kinds.lifetimes.reading.histories import Lives
from raylife.kinds.lifetimes.reading.table import AGES, TALLIES, Roles, Table
from raylife.models.data.life_data import LifeData
from raylife.reading import conversion, units
from raylife.reading.choices import Undecided
from raylife.reading.numbers import Times, decimal_mark, is_open, numbers, times
from raylife.reading.sheet import Column, Index, Sheet, counted, listed
from raylife.reading.titles import star_means_running
from raylife.reading.vocabulary import as_status, heading, is_negative, status_in

_GLOSSES = {
    "id": "rows with one {} are one unit, which is as new after each failure",
    "inspected": "each unit was looked at once",
    "readouts": "each failure lies since the inspection before",
    "cumulative": "running totals taken apart",
    "warranty": "no return recorded past age {:g}",
    "zero_before": "0 read as before {:g}",
    "as_of": "the rest still running on {}",
    "entry": "watched only from the age in {}",
}


def glosses(flags: Mapping[str, object]) -> list[str]:
    """What these flags take for granted, where the counts and the ages would not show it."""
    said = {x: words.format(flags[x]) for x, words in _GLOSSES.items() if flags.get(x)}
    return [
        words.replace("no return recorded past age inf", "no end of warranty")
        for words in said.values()
    ]


def _with_open_ends(upper: Column) -> Column:
    """With a blank for "not found", "still running" and the like."""
    worded = [x for x in upper.levels[:2000] if x[:1].isalpha() and not re.search(r"\d", x)]
    if not (unended := [x for x in worded if as_status(x) == "right" or is_negative(x)]):
        return upper
    return replace(upper, text=np.where(np.isin(upper.text, unended), "", upper.text))


class RowMaker:
    """What is settled once for a whole file, so that every group of it is read alike."""

    def __init__(self, table: Table) -> None:
        sheet, roles, flags = table.sheet, table.roles, table.flags
        failed, unit = None if "failed" not in flags else str(flags["failed"]), flags.get("unit")
        self._flags, decimal = flags, flags.get("decimal")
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
        order = ("time", "status", *AGES[1:3], TALLIES[0], *AGES[3:], *TALLIES[1:])
        self._roles = {role: roles[role] for role in order if role in roles}
        if "inspected" in roles and "time" not in roles:
            raise InputError("--inspected needs one column of ages; name it with --time")
        if "inspected" in roles and roles["inspected"].key == roles["time"].key:
            del self._roles["inspected"]  # it names the ages, and other columns have the units
        self._is_once = "inspected" in roles
        self.warnings: list[str] = []
        self._meanings = status.meanings(roles["status"], failed) if "status" in roles else {}
        if failed is not None:
            self._tell_of_other_codes()
        elif "status" in roles and "active" in roles["status"].heading.words:
            self.warnings.append("Every unit that is no longer active was read as a failure.")
        if "entry" in roles and (gaps := is_open(roles["entry"])).any():
            self.warnings.append(
                f"Column {roles['entry']} has no age in {counted(int(gaps.sum()), 'row')}, whose "
                "units were taken as watched from new."
            )
        if "suspensions" in roles:
            self._drop_padding()
        if upper := roles.get("upper"):
            self._roles["upper"] = _with_open_ends(upper)
        # Beside a status, a star only points to a footnote.
        star = "" if roles.keys() & {"status", "lower", "suspensions"} else "+"
        self._ages = {r: conversion.bare(c, star) for r, c in self._roles.items() if r in AGES}
        if star:
            self._tell_of_stars(sheet)
        self._unit = conversion.common_unit(list(self._ages.values()))
        self._roles |= {role: age.column for role, age in self._ages.items()}
        self.label = unit or self._time_label()
        if unit and (own := self._unit or heading(self._time_label()).unit) not in (None, unit):
            raise InputError(
                f"the ages are in {own}, and --unit converts only dates; drop --unit {unit}, or "
                "give --start and --end"
            )
        ages = [age.column for age in self._ages.values()]
        numeric = {role: column for role, column in self._roles.items() if role != "status"}
        self._marks = {r: decimal or decimal_mark(c, sheet, ages) for r, c in numeric.items()}
        self._require_one_mark()
        for role, age in self._ages.items():
            if age.plain is not None and self._marks[role] == ".":  # so as to parse them only once
                self._roles[role] = replace(age.column, stored=age.plain)
        if "lower" in roles and roles.keys() & {"removed", "at_risk"}:
            self.warnings.append(
                "Units that left the table without failing were taken to run to the end of their "
                "interval."
            )

    def _require_one_mark(self) -> None:
        """Otherwise 20.000 could be twenty in one column, and 25.000 a thousand times as much."""
        columns = {role: age.column for role, age in self._ages.items()}
        marked = [x for x, c in columns.items() if re.search("[.,]", "".join(c.text[:1000]))]
        if len({self._marks[role] for role in marked}) > 1:
            raise Undecided(
                f"the columns {listed(map(columns.get, marked))} seem to have different decimal "
                "marks; give --decimal",
                [{"decimal": mark} for mark in ".,"],
            )

    def _tell_of_other_codes(self) -> None:
        running = [code for code, kind in self._meanings.items() if kind == "right"]
        if len(running) > 1 and not all(map(status_in, running)):
            self.warnings.append(
                f"In column {self._roles['status']}, the codes "
                f"{listed(code or 'blank' for code in sorted(running))} were all read as still "
                "running; if more than one code is a failure, join them with commas in --failed."
            )

    def _drop_padding(self) -> None:
        """Formulas that sort times into two columns leave #N/A in the other one."""
        if "time" not in self._roles:
            return
        pair = {role: self._roles[role] for role in ("time", "suspensions")}
        for (role, column), other in zip(pair.items(), reversed(pair.values()), strict=True):
            padding = (column.text == "#N/A") & ~other.blank & (other.text != "#N/A")
            if padding.any():
                self._roles[role] = replace(column, text=np.where(padding, "", column.text))
                cells = counted(int(padding.sum()), "cell")
                self.warnings.append(f"In column {column}, #N/A in {cells} was read as no unit.")

    def _tell_of_stars(self, sheet: Sheet) -> None:
        if not (starred := self._ages["time"].starred).any():
            return
        if not star_means_running(sheet):
            self._roles["time"].refuse(
                starred,
                "a note gives the * a meaning of its own; remove it from a failure, and write + "
                "for a unit still running",
            )
        marked = counted(int(starred.sum()), "time")
        self.warnings.append(f"A * after a time was read as still running ({marked}).")

    @cached_property
    def has_running(self) -> bool:
        """Whether the columns in use show any unit that has not failed."""
        roles = self._roles
        if "right" in self._meanings.values() or roles.keys() & {
            "suspensions",
            "removed",
            "at_risk",
            "inspected",
        }:
            return True
        if "upper" in roles:
            return bool(is_open(roles["upper"]).any())
        text = roles["time"].text
        return bool(np.strings.endswith(text, "+").any() or np.strings.startswith(text, ">").any())

    @property
    def has_status(self) -> bool:
        """Whether the columns in use say which units failed."""
        return self.has_running or "status" in self._roles

    @property
    def units(self) -> int:
        """About how many units there are, at the most."""
        tallies = [self._roles[r] for r in TALLIES if r in self._roles]
        rows = len(next(iter(self._roles.values())).rows)
        each = rows * (("count" not in self._roles) + ("suspensions" in self._roles))
        return each + int(min(1e18, sum(np.nansum(np.abs(c.sample)) for c in tallies)))

    def __str__(self) -> str:
        parts = {
            role: f"{role.replace('at_risk', 'numbers at risk')} from column {column}"
            for role, column in self._roles.items()
            if not column.is_derived
        }
        meanings = [
            (code or "blank", kind.replace("right", "running"))
            for code, kind in self._meanings.items()
        ]
        codes = [f"{code} = {kind}" for code, kind in meanings[:8] if code.lower() != kind]
        if codes and "status" in parts:
            parts["status"] += f" ({', '.join(codes)})"
        if self._unit:
            others = set().union(*(age.shown for age in self._ages.values())) - {self._unit}
            converted = f" (converted from {listed(sorted(others, key=units.size))})"
            parts["unit"] = f"in {self._unit}{converted * bool(others)}"
        if "," in self._marks.values():
            parts["decimal"] = "decimal comma"
        flags = {**self._flags, "inspected": self._is_once, "as_of": None, "entry": None}
        return ", ".join([*parts.values(), *glosses(flags)])

    def lives(self, rows: Index) -> Lives:
        """Of the chosen rows of the sheet."""
        columns = {role: column.take(rows) for role, column in self._roles.items()}
        size = len(next(iter(columns.values())).rows)
        count = np.ones(size)
        if "count" in columns:
            count = self._values("count", rows, 0 if columns.keys() & {*TALLIES[1:]} else np.nan)
            columns["count"].refuse(np.isnan(count), "the count is missing; fill it in")
        entry = self._values("entry", rows, 0) if "entry" in columns else np.zeros(size)
        parts = self._parts(columns, rows, count)
        lower, upper, count = (np.column_stack(end).ravel() for end in zip(*parts, strict=True))
        origin = np.arange(size).repeat(len(parts))
        return Lives(lower, upper, count, entry[origin], origin, np.zeros(len(origin), bool))

    def data(self, lives: Lives, rows: Index, source: str) -> tuple[LifeData, Integers]:
        """The data, and which of the chosen rows each of theirs came from."""
        lower, upper, count, entry, origin, resumed = lives
        columns = {
            role: column.take(rows).take(origin)
            for role, column in self._roles.items()
            if role != "status"
        }
        timed = next(columns[role] for role in AGES if role in columns)
        if before := self._flags.get("zero_before"):
            upper = np.where(upper == 0, before, upper)
        if limit := self._flags.get("warranty"):
            is_late = (upper > limit * (1 + 1e-9)) & (upper < np.inf) & (count > 0)
            timed.refuse(is_late, f"this return is past --warranty {limit:g}; correct one")
            lower, count = np.minimum(lower, limit), count * (entry < limit)
        if not count.all():  # a row of no units is dropped, whatever else it holds
            lower, upper = (np.where(count == 0, 1 + entry, end) for end in (lower, upper))
        try:
            data = LifeData(
                lower,
                upper,
                count=count,
                entry=entry,
                source=source,
                time_label=self.label,
                warranty=limit if limit != np.inf else None,
            )
            return data.in_spells(resumed[count != 0]), origin[count != 0]
        except RowError as error:
            is_second = error.index > 0 and origin[error.index - 1] == origin[error.index]
            seconds = (
                ("at_risk", "inspected", "removed") if error.field == "count" else ("suspensions",)
            )
            role = next((x for x in (*seconds * int(is_second), error.field) if x in columns), None)
            refusal = (columns[role] if role else timed).error(error.index, error.problem)
            if "time 0 has" not in error.problem:
                raise refusal from None
            least = min(1.0, float(np.min(lives.ages[lives.ages > 0], initial=1)))
            remedy = ", or with --zero-before and that time"
            raise Undecided(
                f"{refusal}{remedy}", [{"zero_before": float(f"{least:.3g}")}]
            ) from None

    def _time_label(self) -> str:
        if self._unit:
            return self._unit
        if self._roles.keys() & {"time", "suspensions"} == {"time"}:
            return "time" if (name := self._roles["time"].name).isdigit() else name or "time"
        # Every column must name the unit: beside time_max, time_min is not in minutes.
        named = {age.column.heading.unit for age in self._ages.values()}
        return (named.pop() if len(named) == 1 else None) or "time"

    def _converted(self, values: Floats, role: str, rows: Index) -> Floats:
        if not self._unit or role not in self._ages or (sizes := self._ages[role].sizes) is None:
            return values
        return np.where(
            np.isnan(sizes[rows]), values, values * sizes[rows] / units.size(self._unit)
        )

    def _values(self, role: str, rows: Index, blank: float = np.nan) -> Floats:
        found = numbers(self._roles[role].take(rows), self._marks[role])
        return np.where(np.isnan(found), blank, self._converted(found, role, rows))

    def _parts(
        self, columns: Roles, rows: Index, count: Floats
    ) -> list[tuple[Floats, Floats, Floats]]:
        """The two ends and the units of each row, and then of any survivors that it counts."""
        if "suspensions" in columns:
            ages = {r: self._values(r, rows) for r in ("time", "suspensions") if r in columns}
            return [
                (age, age if role == "time" else age + np.inf, count * ~np.isnan(age))
                for role, age in ages.items()
            ]
        lower, upper = (self._intervals if "lower" in columns else self._censored)(columns, rows)
        age, is_exact = np.where(upper < np.inf, upper, lower), lower == upper
        if self._flags.get("cumulative") and "count" in columns:
            count = life_table.increments(columns["count"], age, count, upper < np.inf)
        is_read_out = self._flags.get("readouts") and "id" not in self._flags
        if self._is_once:
            lower = np.where(is_exact, 0, lower)
        elif is_read_out:
            timed = columns.get("time") or columns["lower"]
            timed.refuse(np.isnan(age), "the age of this readout is missing; fill it in")
            looks = np.unique(np.r_[0, age])
            lower = np.where(is_exact, looks[np.maximum(looks.searchsorted(age) - 1, 0)], lower)
        removed = self._values("removed", rows, 0) if "removed" in columns else None
        if "inspected" in columns:
            removed = self._values("inspected", rows) - count
            columns["inspected"].refuse(~(removed >= 0), "this must be at least the number failed")
        elif "at_risk" in columns:
            removed = life_table.leaving(
                columns, age, self._values("at_risk", rows), count, removed
            )
        elif is_read_out and (above := self._flags.get("censored_above")):
            removed = (0 if removed is None else removed) + above * (
                np.arange(len(age)) == age.argmax()
            )
        return [(lower, upper, count), *([] if removed is None else [(age, age + np.inf, removed)])]

    def _censored(self, columns: Roles, rows: Index) -> tuple[Floats, Floats]:
        found = times(columns["time"], self._marks["time"])
        found = Times(
            self._converted(found.lower, "time", rows),
            self._converted(found.upper, "time", rows),
            found.marked,
        )
        if "status" not in columns:
            return found.lower, found.upper
        kinds = status.kinds(columns["status"], self._meanings)
        clash = found.marked & ((found.upper == np.inf) != kinds["right"])
        columns["status"].refuse(clash, "this contradicts the mark on the time; correct one")
        plain = ~found.marked
        columns["status"].refuse(plain & kinds["interval"], "an interval needs --lower and --upper")
        lower = np.where(plain & kinds["left"], np.minimum(found.lower, 0), found.lower)
        return lower, np.where(plain & kinds["right"], np.inf, found.upper)

    def _intervals(self, columns: Roles, rows: Index) -> tuple[Floats, Floats]:
        lower, upper = self._values("lower", rows, -np.inf), self._values("upper", rows, np.inf)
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
            & ((lower == upper) | ("last" in columns["lower"].heading.words))
        )
        lower, upper = np.where(ended, upper, lower), np.where(ended, np.inf, upper)
        columns["status"].refuse(
            running != (upper == np.inf),
            "this contradicts the interval. If the start is the age at entry, give --entry and "
            "--time; to go by the two ends alone, leave this column out with --ignore",
        )
        return lower, upper
