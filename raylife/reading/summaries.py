"""Totals, means and other rows that sum up the units."""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.reading.cells import looks_like_time, plain_number
from raylife.reading.choices import Undecided
from raylife.reading.sheet import Column, Sheet, listed
from raylife.reading.vocabulary import Sense, status_word, words_for

_SUMMARY_WORDS = "|".join(x.replace("_", r"\W*") for x in ("Σ", *words_for(Sense.TOTAL)))
_OF_WHAT = (
    r"time|life|hours?|hrs|h|days|cycles|km|units|failures|to failure|between|of|all|test|value"
)
_SUMMARY = re.compile(
    rf"(.{{0,20}} )?({_SUMMARY_WORDS})(\W+({_OF_WHAT}|\w+ing|(lot |group )?\w\d*)\b){{0,4}}\W*",
    re.IGNORECASE,
)
_ONLY_SUMMARY = re.compile(rf"(grand )?({_SUMMARY_WORDS})\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(min|max)(imum)?|n|count|anzahl|sd|s\.d|var(iance)?|range|beta|eta|shape|scale|b10( life)?",
    re.IGNORECASE,
)
_TAIL = 1000  # rows at the end in which every cell is searched


def without_summaries(sheet: Sheet) -> Sheet:
    """Leave out rows that surely sum up others, and refuse those that may."""
    found: list[int] = []
    last = len(sheet.rows) - 1
    while last > 0 and (label := _label(sheet, last)) and _is_statistic(sheet, last, label):
        found.append(last)
        last -= 1
    # A column of times may be formulas throughout, but then they are not summaries.
    if 0 < 2 * len(sums := np.flatnonzero(np.isin(sheet.rows, sheet.sums))) <= len(sheet.rows):
        found += [i for i in sums.tolist() if i <= last and not _has_status(sheet.line(i))]
    start = 0
    for index, column in sorted(_mentions(sheet, last).items()):
        if index not in found and _is_subtotal(sheet, column, index, start, last):
            found.append(index)
            start = index + 1
    if last not in found and last > 1 and any(line := sheet.line(last)) and not _has_status(line):
        odd = _with_odd_label(sheet, last)
        if odd and _adds_up(sheet, last, start, least=2):
            found.append(last)
        elif odd or _adds_up_unlabelled(sheet, last):
            raise _may_sum_up(odd or next(c for c in sheet.columns if c.cell(last)), last)
    if not found:
        return sheet
    rows = listed(
        f"{sheet.rows[i]} ({next(filter(None, sheet.line(i)))[:20]!r})" for i in sorted(found)
    )
    return sheet.without(found).warning(
        f"Left out as summing up the other rows, and no unit: row {rows}. To choose the rows "
        "yourself, give --rows."
    )


def _is_subtotal(sheet: Sheet, column: Column, index: int, start: int, last: int) -> bool:
    """Whether arithmetic bears out a word such as "total" among the rows from ``start``."""
    label, is_full = column.cell(index), _is_full(sheet, index)
    is_first = label == next(filter(None, sheet.line(index)))
    if is_full and np.count_nonzero(column.text[:_TAIL] == label) > 1:
        return _adds_up(
            sheet, index, start, least=2, means=is_first and "total" not in label.lower()
        )
    if index == 0 and _adds_up(sheet.take(slice(last, None, -1)), last, 0, 2, means=is_first):
        return True
    if _adds_up(sheet, index, start, least=1 + is_full, means=is_first or not is_full):
        return True
    if _ONLY_SUMMARY.fullmatch(label) and (index == last or is_first or not is_full):
        raise _may_sum_up(column, index)
    return False


def _may_sum_up(column: Column, index: int) -> Undecided:
    first, row = column.rows[0], column.rows[index]
    parts = [f"{first}-{row - 1}"] * (index > 0) + [f"{row + 1}-"] * int(row < column.rows[-1])
    problem = "this row may be one that sums up the others, and no unit; give --rows"
    return Undecided(
        column.error(index, problem), [{"rows": ",".join(parts)}, {"rows": f"{first}-"}]
    )


def _label(sheet: Sheet, index: int) -> str:
    """The first cell of a row, if that is a word and the row has no status."""
    cells = list(filter(None, sheet.line(index)))
    return "" if not cells or looks_like_time(cells[0]) or _has_status(cells[1:]) else cells[0]


def _has_status(cells: list[str]) -> bool:
    return any(status_word(cell) for cell in cells)


def _is_full(sheet: Sheet, index: int) -> bool:
    return all(cell or not first for cell, first in zip(*map(sheet.line, (index, 0)), strict=True))


def _is_statistic(sheet: Sheet, index: int, label: str) -> bool:
    column = sheet.columns[sheet.line(index).index(label)]
    above = column.text[max(0, index - _TAIL) : index].tolist()
    if _SUMMARY.fullmatch(label):  # unless it is a name among others, as Total is of a supplier
        return label not in above or not _is_full(sheet, index)
    is_apart = sheet.rows[index] > sheet.rows[index - 1] + 1 or not _is_full(sheet, index)
    follows = any(_SUMMARY.fullmatch(c) or c.lower() == "min" for c in above[-6:])
    if follows and not _is_full(sheet, index) and not re.search(r"\d", label):
        return True
    return bool(_STATISTIC.fullmatch(label.rstrip(" .:="))) and (is_apart or follows)


def _mentions(sheet: Sheet, last: int) -> dict[int, Column]:
    """The rows, up to ``last``, with a word such as "total" that is no remark on a unit."""
    found: dict[int, Column] = {}
    for column in reversed(sheet.columns):
        text, begin = column.text[: last + 1], max(0, last - _TAIL)
        places = list(range(begin, last + 1))
        if begin and not column.is_numeric:
            places += np.flatnonzero(np.strings.find(text[:begin], "otal") >= 0).tolist()
        found |= {i: column for i in places if _SUMMARY.fullmatch(text[i])}
    return {
        i: column
        for i, column in found.items()
        if not _has_status(line := sheet.line(i)) or _ONLY_SUMMARY.fullmatch(line[0])
    }


def _numbers(column: Column) -> Floats:
    return np.array([*map(plain_number, column.cells().tolist())])


def _adds_up(sheet: Sheet, index: int, start: int, least: int, means: bool = True) -> bool:
    """Whether a cell is the sum, mean or median of those above it, from ``start`` or the top."""
    for column in sheet.columns:
        if (
            not looks_like_time(cell := column.cell(index))
            or index > 20 * _TAIL
            or column.counts_rows
        ):
            continue
        for begin in {start, 0}:
            values = _numbers(column.take(slice(begin, index + 1)))
            value, above = values[-1], values[:-1][~np.isnan(values[:-1])]
            if len(above) < least or np.isin(values, (0, 1)).all():
                continue
            rounding = 0.51 * 10.0 ** -len(re.sub(r"^\d*[.,]?", "", cell))
            centres = [above.mean(), np.median(above)] if means and np.ptp(above) else []
            if any(abs(value - x) <= min(rounding, 0.01 * x) for x in (above.sum(), *centres)):
                return True
    return False


def _with_odd_label(sheet: Sheet, last: int) -> Column | None:
    """The column in which a word follows serial numbers or single letters."""
    label = _label(sheet, last)
    if not re.fullmatch(r"\D{3,}|(?i:n|sd)\W*", label) or not any(
        map(looks_like_time, sheet.line(last))
    ):
        return None
    column = sheet.columns[sheet.line(last).index(label)]
    above = column.take(slice(max(0, last - _TAIL), last))
    is_serial = all(
        len(cell) == 1 < len(label) or re.search(r"\d", cell) for cell in above.cells().tolist()
    )
    is_time = column.heading.says(Sense.AGE | Sense.LOWER | Sense.UPPER | Sense.FAILURE)
    return column if is_serial and not is_time and len(sheet.columns) > 1 else None


def _adds_up_unlabelled(sheet: Sheet, last: int) -> bool:
    """Round figures, such as 10, 20, 30, add up by chance, so there must be another sign."""
    first, is_apart = sheet.columns[0], sheet.rows[last] - 1 > sheet.rows[last - 1]
    if first.blank[last] and first.take(slice(last)).counts_rows:
        return True
    stands_out = is_apart or any(
        c.blank[last] and not c.blank[:last].any() and not c.heading.says(Sense.UPPER | Sense.END)
        for c in sheet.columns
    )
    cells = [cell for i in range(3) for cell in sheet.line(i) if looks_like_time(cell)]
    is_uneven = last > 2 and any(len(re.sub(r"\D", "", cell).strip("0")) > 2 for cell in cells)
    if not (stands_out or is_uneven) or (len(sheet.columns) > 1 and first.counts_rows):
        return False
    # A count of running units may well equal the count of the others.
    ages = [c for c in sheet.columns if len(sheet.columns) == 1 or np.all(c.sample[:-1] > 9)]
    return bool(ages) and _adds_up(replace(sheet, columns=ages), last, 0, 2, bool(stands_out))
