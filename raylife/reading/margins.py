"""Rows that are no units: footnotes, totals and hidden rows, and what titles say of the data."""

import re
from dataclasses import replace

import numpy as np

from raylife.models.arrays import Floats
from raylife.models.errors import InputError
from raylife.reading.delimiters import NOTE, SENTENCE
from raylife.reading.names import role_of
from raylife.reading.numbers import counts_rows, is_numeric, looks_like_time, sample_of
from raylife.reading.sheet import Column, Sheet, counted, listed
from raylife.reading.status import SURVIVAL, WORDS

_SUMMARY_WORDS = (
    r"(sub-?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|zwischensumme|Σ|mean|average|avg"
    r"|median|mittel(wert)?|durchschnitt|moyenne|promedio|mt[tb]f|st(an)?d(ard)?\.? ?dev\w*"
)
_SUMMARY = re.compile(rf"(.{{0,20}} )?({_SUMMARY_WORDS})\b(?!-).{{0,30}}", re.IGNORECASE)
_ONLY_SUMMARY = re.compile(rf"(grand )?({_SUMMARY_WORDS})\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(min|max)(imum)?|n|count|anzahl|sd|s\.d|var(iance)?|range|beta|eta|shape|scale|b10( life)?",
    re.IGNORECASE,
)
_ROUGH_TIME = re.compile(
    r"(about|approx\w*|ca|over|under|at least|(more|less) than|(failed|running) at)?\.? ?\d+ ?"
    r"(h|hrs?|hours|days|cycles|km)?\b(?(1)| or\b)",
    re.IGNORECASE,
)
_TAIL = 1000  # rows at the end in which every cell is searched
_NO_SURVIVORS = re.compile(
    r"\b(no|none|0|zero|without) (\w+ ){0,2}(susp|cens|surv|run|still)", re.I
)
_HOW_MANY = re.compile(r"\d|\b(remain\w*|rest|others?|more|two|three|four|five|six|ten)\b", re.I)
_SAMPLE_SIZE = re.compile(
    r"(?:\bn ?=|\bsample size\W*|\b(?:units|items|samples) (?:on test|tested)\W*) ?(\d+)"
    r"|\b(\d+) (?:\w+ ){1,2}(?:on test|tested)|\b(?<![.-])(\d+) (?:units|items|specimens)\b",
    re.IGNORECASE,
)


def chosen_rows(sheet: Sheet, ranges: str) -> Sheet:
    """The rows that ``--rows`` names, with the header above them."""
    if ranges == "visible":
        shown = sheet.take(~np.isin(sheet.rows, sheet.hidden))
        left_out = len(sheet.rows) - len(shown.rows)
        return replace(shown, hidden=()).noting(f"{counted(left_out, 'hidden row')} not used")
    kept = np.zeros(len(sheet.rows), dtype=bool)
    for part in ranges.split(","):
        if not (ends := re.fullmatch(r"\s*(\d{1,9})\s*(-\s*(\d{1,9})?)?\s*", part)):
            raise InputError(f"--rows {ranges} is not understood; write 2-40,45- or visible")
        kept |= (sheet.rows >= int(ends[1])) & (
            sheet.rows <= (int(ends[3] or 10**9) if ends[2] else int(ends[1]))
        )
    if not kept.any():
        raise InputError(f"--rows {ranges} holds no filled row; count as a spreadsheet does")
    for i in range(0 if sheet.named else int(kept.argmax()), 0, -1):
        has_numbers = any(map(looks_like_time, sheet.line(i)))
        if kept[i] and not has_numbers and any(map(looks_like_time, sheet.line(i - 1))):
            break
        kept[i - 1] = not any(map(looks_like_time, sheet.line(i - 1)))
    return replace(sheet.take(kept), prose=()).noting(f"rows {ranges}")


def with_hidden_rows_told(sheet: Sheet) -> Sheet:
    if not len(hidden := np.intersect1d(sheet.hidden, sheet.rows) if sheet.hidden else ()):
        return sheet
    return sheet.warning(
        f"The sheet has {counted(len(hidden), 'hidden or filtered row')} ({listed(hidden)}), "
        "used like any other; give --rows visible to leave such rows out."
    )


def without_footnotes(sheet: Sheet) -> Sheet:
    end = len(sheet.rows)
    while end > max(1, len(sheet.rows) - 100) and _is_footnote(sheet, end - 1):
        end -= 1
    notes = range(end, len(sheet.rows))
    if not notes or (not any(map(looks_like_time, sheet.line(end - 1))) and end < 3):
        return sheet
    sheet = sheet.as_prose(notes).take(slice(end))
    for row, text in sheet.prose[-len(notes) :]:
        if not NOTE.match(text) or (SURVIVAL.search(text) and re.search(r"\d", text[1:])):
            sheet = sheet.warning(
                f"Row {row} ({text[:80]!r}) was read as a note, and adds no unit."
            )
    return sheet.noting(f"{counted(len(notes), 'footnote')} skipped")


def _is_footnote(sheet: Sheet, index: int) -> bool:
    cells = list(filter(None, sheet.line(index)))
    is_split = sheet.delimiter == " "
    first = " ".join(cells) if is_split else cells[0]
    has_time = any(map(looks_like_time, cells[1:]))
    if (
        _ROUGH_TIME.match(first)
        or looks_like_time(first)
        or (has_time and not is_split and not NOTE.match(first))
    ):
        return False
    if NOTE.match(first):
        return is_split or not has_time or first[0] in "*†" or len(first.split()) > 3
    is_apart = sheet.rows[index] > sheet.rows[index - 1] + 1
    is_alone = len(cells) == 1 < sum(map(bool, sheet.line(index - 1)))
    if is_split:
        return bool(SENTENCE.match(first)) and (is_apart or not has_time)
    if any(cell.lower() in WORDS for cell in cells):
        return False
    is_words = bool(re.fullmatch(r"[^\W\d]{3}\D*", first))
    return bool(SENTENCE.match(first) or (is_words and is_apart) or (is_alone and " " in first))


def star_means_running(sheet: Sheet) -> bool:
    """Tables mark survivors so by custom, unless a note gives the star another meaning."""
    notes = [text for _, text in sheet.prose if re.search(r"(^|[\s(])\*", text)]
    return all(SURVIVAL.search(text) or re.search(r"running|censor", text) for text in notes)


def heeding_prose(sheet: Sheet, units: int, has_running: bool) -> Sheet:
    """A title or a note may tell of units that have no row."""
    for row, text in sheet.prose:
        is_remark = row < sheet.rows[0] or bool(NOTE.match(text))
        tells = _tells_of_survivors(text, needs_number=is_remark)
        stated = _SAMPLE_SIZE.search(text)
        is_short = stated and int(stated[stated.lastindex or 1][:18]) > units
        if not has_running and (tells or is_short):
            raise InputError(
                f"row {row} ({text[:80]!r}) may tell of units that did not fail, and the table has "
                "none; give them rows, as in 2600+, or give --censored-above and their number "
                "(0 if there are none)"
            )
        if stated and is_short:
            sheet = sheet.warning(f"Row {row} says {stated[0]!r}, but the table holds {units:,}.")
    return sheet


def _tells_of_survivors(text: str, needs_number: bool) -> bool:
    if not (found := SURVIVAL.search(text)) or _NO_SURVIVORS.search(text):
        return False
    before, after = text[: found.start()][-40:], text[found.end() :]
    has_number = _HOW_MANY.search(before) or re.match(r"\w*( units)?\W*(at|after|to)?\W*\d", after)
    return bool(has_number) or not needs_number


def without_summaries(sheet: Sheet) -> Sheet:
    """Leave out rows that surely sum up others, and refuse those that may."""
    found: list[int] = []
    last = len(sheet.rows) - 1
    while last > 0 and (label := _label(sheet, last)) and _is_statistic(sheet, last, label):
        found.append(last)
        last -= 1
    start = 0
    for index, column in sorted(_mentions(sheet, last).items()):
        label = column.cell(index)
        if (
            _is_full(sheet, index)
            and np.count_nonzero(column.text[:_TAIL] == label) > 1
            and (not _adds_up(sheet, index, start, least=2, means=False))
        ):
            continue
        if _adds_up(sheet, index, start, least=1 + bool(_is_full(sheet, index))):
            found.append(index)
            start = index + 1
        elif index == 0 and _adds_up(sheet.take(slice(last, None, -1)), last, 0, least=2):
            found.append(index)
        elif _ONLY_SUMMARY.fullmatch(label) and (
            index == last or label == _label(sheet, index) or not _is_full(sheet, index)
        ):
            raise _may_sum_up(column, index)
    if last not in found and last > 1 and not _has_status(sheet.line(last)):
        odd = _with_odd_label(sheet, last)
        if odd and _adds_up(sheet, last, start, least=2):
            found.append(last)
        elif odd or _adds_up_unlabelled(sheet, last):
            raise _may_sum_up(odd or next(c for c in sheet.columns if c.cell(last)), last)
    if not found:
        return sheet
    rows = listed(f"{sheet.rows[i]} ({_label(sheet, i)[:20] or 'total'!r})" for i in sorted(found))
    return sheet.without(found).warning(
        f"Left out as summing up the other rows, and no unit: row {rows}. To choose the rows "
        "yourself, give --rows."
    )


def _may_sum_up(column: Column, index: int) -> InputError:
    first, row = column.rows[0], column.rows[index]
    parts = [f"{first}-{row - 1}"] * (index > 0) + [f"{row + 1}-"] * int(row < column.rows[-1])
    without = ",".join(parts)
    return column.error(
        index,
        f"this row may be one that sums up the others, and no unit; give --rows {without} to "
        f"leave it out, or --rows {first}- to keep it",
    )


def _label(sheet: Sheet, index: int) -> str:
    """The first cell of a row, if that is a word and the row has no status."""
    cells = list(filter(None, sheet.line(index)))
    return "" if not cells or looks_like_time(cells[0]) or _has_status(cells[1:]) else cells[0]


def _has_status(cells: list[str]) -> bool:
    return any(cell.lower() in WORDS for cell in cells)


def _is_full(sheet: Sheet, index: int) -> bool:
    return all(cell or not first for cell, first in zip(*map(sheet.line, (index, 0)), strict=True))


def _is_statistic(sheet: Sheet, index: int, label: str) -> bool:
    column = sheet.columns[sheet.line(index).index(label)]
    above = column.text[max(0, index - _TAIL) : index].tolist()
    if _SUMMARY.fullmatch(label):  # unless it is a name among others, as Total is of a supplier
        return label not in above or not _is_full(sheet, index)
    is_apart = sheet.rows[index] > sheet.rows[index - 1] + 1 or not _is_full(sheet, index)
    follows = any(_SUMMARY.fullmatch(c) or c.lower() == "min" for c in above[-6:])
    is_odd = not re.search(r"\d", label) and bool(re.search(r"\d", column.cell(0)))
    if follows and not _is_full(sheet, index) and not re.search(r"\d", label):
        return True
    return bool(_STATISTIC.fullmatch(label.rstrip(" .:="))) and (is_apart or follows or is_odd)


def _mentions(sheet: Sheet, last: int) -> dict[int, Column]:
    """The rows, up to ``last``, with a word such as "total" and no status."""
    found: dict[int, Column] = {}
    for column in reversed(sheet.columns):
        text, begin = column.text[: last + 1], max(0, last - _TAIL)
        places = list(range(begin, last + 1))
        if begin and not is_numeric(column):
            places += np.flatnonzero(np.strings.find(text[:begin], "otal") >= 0).tolist()
        found |= {i: column for i in places if _SUMMARY.fullmatch(text[i])}
    return {i: column for i, column in found.items() if not _has_status(sheet.line(i))}


def _numbers(column: Column) -> Floats:
    bare = replace(column, text=np.strings.strip(column.text, "+*> hrs"))
    return sample_of(bare, len(column.rows))


def _adds_up(sheet: Sheet, index: int, start: int, least: int, means: bool = True) -> bool:
    """Whether a cell is the sum, mean or median of those above it, from ``start`` or the top."""
    for column in sheet.columns:
        if (
            not looks_like_time(cell := column.cell(index))
            or index > 20 * _TAIL
            or counts_rows(column)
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
    if not re.fullmatch(r"\D{3,}", label) or not any(map(looks_like_time, sheet.line(last))):
        return None
    column = sheet.columns[sheet.line(last).index(label)]
    above = column.take(slice(max(0, last - _TAIL), last))
    is_serial = all(len(cell) == 1 or re.search(r"\d", cell) for cell in above.cells().tolist())
    is_time = role_of(column.name) in ("time", "unit", "lower", "upper", "failed", "running")
    return column if is_serial and not is_time and len(sheet.columns) > 1 else None


def _adds_up_unlabelled(sheet: Sheet, last: int) -> bool:
    """Round figures, such as 10, 20, 30, add up by chance, so there must be another sign."""
    is_apart = sheet.rows[last] > sheet.rows[last - 1] + 1 == sheet.rows[last - 2] + 2
    stands_out = is_apart or any(
        column.blank[last] and not column.blank[:last].any() and role_of(column.name) != "upper"
        for column in sheet.columns
    )
    cells = [cell for i in range(3) for cell in sheet.line(i) if looks_like_time(cell)]
    is_uneven = last > 2 and any(len(re.sub(r"\D", "", cell).strip("0")) > 2 for cell in cells)
    first = sheet.columns[0]
    if first.blank[last] and counts_rows(first.take(slice(last))):
        return True
    if not (stands_out or is_uneven or last > 4) or (len(sheet.columns) > 1 and counts_rows(first)):
        return False
    # A mean has more decimals than the times, where a time that happens to equal it has not.
    decimals = [len(re.sub(r"^\d*[.,]?", "", c)) for c in sheet.line(last) if looks_like_time(c)]
    is_finer = max(decimals, default=0) > max(
        (len(re.sub(r"^\d*[.,]?", "", cell)) for cell in cells), default=0
    )
    # A count of running units may well equal the count of the others.
    ages = [c for c in sheet.columns if len(sheet.columns) == 1 or np.all(sample_of(c)[:-1] > 9)]
    return bool(ages) and _adds_up(
        replace(sheet, columns=ages), last, 0, 2, means=bool(stands_out or is_finer)
    )
