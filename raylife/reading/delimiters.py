"""Finds what separates the cells of a text file, where commas and spaces may be inside numbers."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice
from typing import Any

from raylife.reading.names import hints_at, role_of
from raylife.reading.numbers import looks_like_time

WHOLE_LINE = "\x1f"  # a delimiter that never occurs
_COMMA_NUMBER = re.compile(
    r"[<>≤≥=+-]* ?\d[\d. \u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)? ?[+-]?"
)
_SPACED_NUMBER = re.compile(r"[<>≤≥=]* ?\d{1,3}( \d{3})*([.,]\d+)? ?[+-]?")


def reader(text: str, delimiter: str, strict: bool = False) -> Any:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _records(sample: str, delimiter: str) -> list[list[str]]:
    found: list[list[str]] = []
    with suppress(csv.Error):
        found.extend(islice(filter(any, reader(sample, delimiter)), 300))
    return found


def find_delimiter(sample: str, decimal: str | None) -> str:
    lines = [record[0].strip() for record in _records(sample, WHOLE_LINE)]
    body = [line for line in lines if re.match(r"[<>≤≥=+\[(-]* ?\.?\d", line)]
    for delimiter in "\t;|, ":
        records = _records(sample, delimiter)
        data = [record for record in records if any(map(looks_like_time, record))]
        head = next((r for r in records[99::-1] if not any(map(looks_like_time, r))), [])
        split = [record for record in data if len(record) > 1]
        has_letters = delimiter == " " and any(not looks_like_time(r[-1]) for r in split)
        if not split or (2 * len(split) < len(data) and len(head) < 2 and not has_letters):
            continue
        pattern = {",": _COMMA_NUMBER, " ": _SPACED_NUMBER}.get(delimiter)
        if not (pattern and all(map(pattern.fullmatch, body)) and len(body) >= len(data)):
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


def _spaces_group_digits(head: list[str], is_ragged: bool) -> bool:
    """Whether lines such as 1 200 are one number each."""
    name = " ".join(head)
    if len(head) > 1 and not role_of(name) and all(map(role_of, head)):
        return False
    return is_ragged or len(head) == 1 or role_of(name) is not None


def _commas_are_in_numbers(
    split: list[list[str]], head: list[str], is_ragged: bool, decimal: str | None
) -> bool:
    """Whether lines such as 17,88 are one number each, and not a time with a status or a count."""
    endings = {record[1].strip() for record in split}
    if decimal == "," or any(len(end) > 1 and end.startswith("0") for end in endings):
        return True
    is_name = bool(head) and bool(role_of(head[0]) or hints_at(head[0]) or " " not in head[0])
    return not endings <= {"0", "1"} and (is_ragged or is_name)
