"""Finds what separates the cells of a text file, where commas and spaces may be inside numbers."""

import _csv
import csv
import io
import re
from contextlib import suppress
from itertools import islice

from raylife.reading.cells import looks_like_time, with_status
from raylife.reading.dates import readings
from raylife.reading.units import amount
from raylife.reading.vocabulary import Sense, heading, is_name, names_one_age

WHOLE_LINE = "\x1f"  # a delimiter that never occurs
NOTE = re.compile(
    r"([*†‡§]+|\(\w\)|\[\d\]|\d\)) ?=? ?[^\W\d]{2}|(?i:notes?|nb|source|legend|key|remarks?|quelle"
    r"|hinweis|anmerkung)\b ?[:.]|\w ?= ?[^\W\d]|\+ ?=? ?[^\W\d]{2}"
)
SENTENCE = re.compile(r"[\"(]?([^\s,;|]+,? ){0,3}[^\W\d]+:? ([^\s,;|]+ )?[^\W\d]+,? [^\s,;|]")
_COMMA_NUMBER = re.compile(
    r"[<>≤≥=+-]* ?\d[\d. \u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)? ?[+*-]?"
)
_SPACED_DECIMALS = re.compile(r"(\d+(,\d+)?[+*]?( +|$)){2,}")
_SPACED_NUMBER = re.compile(r"[<>≤≥=]* ?\d{1,3}( \d{3})*([.,]\d+)? ?[+-]?")


def reader(text: str, delimiter: str, strict: bool = False) -> _csv.Reader:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _records(sample: str, delimiter: str) -> list[list[str]]:
    found: list[list[str]] = []
    with suppress(csv.Error):
        found.extend(islice(filter(any, reader(sample, delimiter)), 300))
    return found


def _is_value(cell: str) -> bool:
    return looks_like_time(cell) or bool(readings(cell))


def find_delimiter(sample: str, decimal: str | None) -> str:
    sample = _without_notes(sample)
    lines = [record[0].strip() for record in _records(sample, WHOLE_LINE)]
    body = [line for line in lines if re.match(r"[<>≤≥=+\[(-]* ?\.?\d", line)]
    if _are_amounts(body, lines):
        return WHOLE_LINE
    if all(map(_SPACED_DECIMALS.match, body[:-1] or body)) and _has_spaced_decimals(body):
        return " "
    for delimiter in "\t;|, ":
        records = _records(sample, delimiter)
        data = [record for record in records if any(map(_is_value, record))]
        if not data and delimiter != " " and min(map(len, records), default=0) > 2:
            return delimiter  # a grid of words, as of passes and failures
        head = next((r for r in records[99::-1] if not any(map(_is_value, r))), [])
        split = [record for record in data if len(record) > 1]
        has_letters = delimiter == " " and any(not looks_like_time(r[-1]) for r in split)
        if not split or (2 * len(split) < len(data) and len(head) < 2 and not has_letters):
            continue
        pattern = {",": _COMMA_NUMBER, " ": _SPACED_NUMBER}.get(delimiter)
        if not (pattern and all(map(pattern.fullmatch, body)) and len(body) >= len(data)):
            return delimiter
        if _is_a_list(body, delimiter):
            return delimiter
        is_ragged = len(split) < len(body)
        if delimiter == " ":
            is_one_column = not re.search(r'" +\d', sample) and _spaces_group_digits(
                head, is_ragged
            )
        else:
            is_one_column = len(head) < 2 and _commas_are_in_numbers(
                split, head, is_ragged, decimal
            )
        return WHOLE_LINE if is_one_column else delimiter
    return WHOLE_LINE


def _without_notes(sample: str) -> str:
    """Titles and footnotes have commas and spaces of their own."""
    lines = sample.splitlines(keepends=True)[:400]
    numeric = [i for i, line in enumerate(lines) if re.match(r"[\s\"<>≤≥\[(]*\.?\d", line)]
    if not numeric:
        return sample

    def is_note(i: int, line: str) -> bool:
        is_margin = i < numeric[0] - 1 or i >= numeric[-1]
        is_row = i == numeric[-1] and len(lines[i - 1].split()) > 2
        return is_margin and not is_row and bool(NOTE.match(line) or SENTENCE.match(line))

    return "".join(line for i, line in enumerate(lines) if i == numeric[0] or not is_note(i, line))


def _are_amounts(body: list[str], lines: list[str]) -> bool:
    """Whether lines such as 1,5 h or 2 days are one time each."""
    head = lines[0].split() if lines else []
    if len(head) > 1 and not names_one_age(lines[0]) and all(map(is_name, head)):
        return False
    if body and "," in lines[0] != body[0] and all("," in line for line in body):
        return False
    has_cells = re.compile(
        r"\d+,( |\d{4}|[^\W\d]|\d+:)|.*(\t|:\d\d,)|[\d.]+ +[\d.]+\b(?<!\d{3})"
    ).match
    return (
        any(map(amount, body))
        and all(
            looks_like_time(line) and not has_cells(line) and not with_status(line) for line in body
        )
        and 2 * len(body) >= len(lines)
    )


def _has_spaced_decimals(body: list[str]) -> bool:
    is_plain = all(re.fullmatch(r"[\d,+* ]+", line) and ", " not in line for line in body)
    return is_plain and any(re.search(r",\d+[+*]? +\d+,\d", line) for line in body)


def _is_a_list(body: list[str], delimiter: str) -> bool:
    """Whether a line such as 120 340 560 is several numbers, and not one in the millions."""
    lines = [line.rstrip("+*- ").split(delimiter) for line in body]
    parts = [part for line in lines for part in line]
    if not lines or len(lines[0]) < 3 or any(re.match(r"0\d", part) for part in parts):
        return False
    if any(len(line) != len(lines[0]) for line in lines[:-1]):
        return False
    is_rising = parts == sorted(parts, key=lambda part: (len(part), part))
    is_even = all(len(part) == 3 for part in parts)
    return is_rising or is_even or len(lines[0]) > 3 or any(len(line[-1]) < 3 for line in lines)


def _spaces_group_digits(head: list[str], is_ragged: bool) -> bool:
    """Whether lines such as 1 200 are one number each."""
    name = " ".join(head)
    if len(head) > 1 and not names_one_age(name) and all(map(is_name, head)):
        return False
    return is_ragged or len(head) == 1 or is_name(name)


def _commas_are_in_numbers(
    split: list[list[str]], head: list[str], is_ragged: bool, decimal: str | None
) -> bool:
    """Whether lines such as 17,88 are one number each, and not a time with a status or a count."""
    endings = {record[1].strip() for record in split}
    if decimal == "," or any(len(end) > 1 and end.startswith("0") for end in endings):
        return True
    is_named = bool(head) and bool(
        heading(head[0]).says(Sense.TIME | Sense.LIFE | Sense.UNIT)
        or names_one_age(head[0])
        or " " not in head[0]
    )
    return not endings <= {"0", "1"} and (is_ragged or is_named)
