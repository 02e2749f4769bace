"""What surrounds a table: rows left out or hidden, footnotes, and what titles say of the data."""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.reading.cells import is_date, looks_like_time
from raylife.reading.choices import Undecided
from raylife.reading.delimiters import NOTE, SENTENCE
from raylife.reading.sheet import Sheet, counted, listed
from raylife.reading.vocabulary import Cell, is_name, remarked, status_word

_SEARCHED = 2000  # rows of a sheet that may hold several tables
_ROUGH_TIME = re.compile(r"(\W*|about|approx\S*|ca\.?|over|under|\w+ (than|least|at)) ?\d", re.I)
_SIGN_OFF = re.compile(
    r"\W*(\d+ (rows?|records?|lines|entries)( \w+ed)?|end of (the )?(report|list|data))\W*", re.I
)
_NO_SURVIVORS = re.compile(
    r"\b(no|none|0|zero|without) (\w+ ){0,2}(susp|cens|surv|run|still)", re.I
)
_HOW_MANY = re.compile(
    r"(?<![\w=-])(\d+|remain\w*|rest|others?|more|two|three|four|five|six|ten)\b(?! ?=)", re.I
)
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


def tables(sheet: Sheet) -> list[str]:
    """The rows of each run of numbers that stands under a header, as ``--rows`` takes them."""
    runs: list[list[int]] = []
    is_open = False
    for i in range(0 if sheet.named else min(len(sheet.rows), _SEARCHED)):
        cells = [*filter(None, sheet.line(i))]
        if any(looks_like_time(x) or is_date(x) for x in cells):
            if is_open:
                runs[-1].append(int(sheet.rows[i]))
        elif is_open := any(map(is_name, cells)):
            runs.append([])
    return [f"{run[0]}-{run[-1]}" for run in runs if run] * (len(sheet.rows) <= _SEARCHED)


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
        if _SIGN_OFF.fullmatch(text):
            continue
        if not NOTE.match(text) or (remarked(text) & Cell.RUNNING and re.search(r"\d", text[1:])):
            sheet = sheet.warning(
                f"Row {row} ({text[:80]!r}) was read as a note, and adds no unit."
            )
    return sheet.noting(f"{counted(len(notes), 'footnote')} skipped")


def _is_footnote(sheet: Sheet, index: int) -> bool:
    cells = list(filter(None, sheet.line(index)))
    if _SIGN_OFF.fullmatch(" ".join(cells)):
        return True
    is_split = sheet.delimiter == " "
    first = " ".join(cells) if is_split else cells[0]
    has_time = any(map(looks_like_time, cells[1:]))
    if looks_like_time(first) or (has_time and not is_split and not NOTE.match(first)):
        return False
    if NOTE.match(first):
        return is_split or not has_time or first[0] in "*†" or len(first.split()) > 3
    is_apart = sheet.rows[index] > sheet.rows[index - 1] + 1
    pairs = zip(sheet.line(index), sheet.line(index - 1), strict=True)
    if any(is_date(cell) and is_date(above) for cell, above in pairs):
        return False
    if _ROUGH_TIME.match(first) and not (is_apart or re.fullmatch(r"\(\d+ rows.*\)", first)):
        return False
    is_alone = len(cells) == 1 < sum(map(bool, sheet.line(index - 1)))
    if is_split:
        return bool(SENTENCE.match(first)) and (is_apart or not has_time)
    if any(status_word(cell) for cell in cells):
        return False
    is_words = bool(re.fullmatch(r"[^\W\d]{3}\D*", first))
    return bool(SENTENCE.match(first) or (is_words and is_apart) or (is_alone and " " in first))


def star_means_running(sheet: Sheet) -> bool:
    """Tables mark survivors so by custom, unless a note gives the star another meaning."""
    notes = [text for _, text in sheet.prose if re.search(r"(^|[\s(])\*", text)]
    return all(remarked(text) & Cell.RUNNING for text in notes)


def heeding_prose(sheet: Sheet, units: int, has_running: bool) -> Sheet:
    """A title or a note may tell of units that have no row."""
    for row, text in sheet.prose:
        is_remark = row < sheet.rows[0] or bool(NOTE.match(text))
        tells = _tells_of_survivors(text, needs_number=is_remark)
        stated = _SAMPLE_SIZE.search(text)
        is_short = stated and int(stated[stated.lastindex or 1][:18]) > units
        if not has_running and (tells or is_short):
            told = [int(x) for x in re.findall(r"\b\d{1,3}\b", text)[:2]]
            more = [*told, *(number - units for number in told if number > units)]
            raise Undecided(
                f"row {row} ({text[:80]!r}) may tell of units that did not fail, and the table has "
                "none; give them rows, as in 2600+, or give --censored-above and their number",
                [{"censored_above": number} for number in (*more, 0)],
            )
        if stated and is_short:
            sheet = sheet.warning(f"Row {row} says {stated[0]!r}, but the table holds {units:,}.")
    return sheet


def _tells_of_survivors(text: str, needs_number: bool) -> bool:
    tells = remarked(text) & Cell.RUNNING and not _NO_SURVIVORS.search(text)
    return bool(tells and (_HOW_MANY.search(text) or not needs_number))
