"""Which code of a status column means what."""

import re
from typing import Any

import numpy as np

from raylife.models.errors import InputError
from raylife.reading.names import role_of, words
from raylife.reading.sheet import Column

_MEANINGS = {
    "failed": """f fail failed failure failures exact event dead died death broken observed
        uncensored""",
    "right": """s c r rc right suspended suspension suspend susp censored censor cens running
        survived survivor surviving alive working ok pass passed removed withdrawn unfailed
        right_censored still_running in_service not_failed no_failure runout run_out""",
    "left": "l lc left left_censored",
    "interval": "i ic interval interval_censored",
}
WORDS = {w.replace("_", " "): kind for kind, known in _MEANINGS.items() for w in known.split()}
_TRUTHS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
_TELLING = {"fail", "failed", "failure", "censored", "suspended", "suspension", "running", "runout"}
_OUTCOMES = re.compile(r"\b(ok\b|still\b|intact|broke|crack|leak|fail|surviv|suspen|censor)")
_OUTCOME_NAMES = [["outcome"], ["result"], ["flag"], ["indicator"]]
_MAX_CODES = 50


def _code(cell: str) -> str:
    word = re.sub(r"(?<=\w)[\s_-]+", " ", cell.strip().lower())
    return _TRUTHS.get(word) or re.sub(r"^(-?\d+)[.,]0+$", r"\1", word)


def codes(column: Column, rows: int | None = None) -> dict[str, str]:
    """Each distinct cell, with its case and spelling evened out."""
    cells = np.unique(column.take(slice(0, rows)).cells())
    return {cell: _code(cell) for cell in cells[: _MAX_CODES + 1].tolist()}


def is_binary(column: Column) -> bool:
    found = set(codes(column, 100_000).values()) - {""}
    return found == {"0", "1"} or found == {"t", "f"}


def is_worded(column: Column) -> bool:
    """Whether the cells speak for themselves, whatever the column is called."""
    cells = [_code(cell) for cell in column.take(slice(0, 2000)).cells().tolist()]
    known = [cell for cell in cells if cell in WORDS]
    telling = {*known} & _TELLING or ("f" in known and {*cells} <= {"f", "s", "c", ""})
    return bool(telling) and len(known) >= 0.6 * len(cells)


def may_be_status(column: Column) -> bool:
    """Whether a column could mark some of the units as still running."""
    found = set(codes(column, 100_000).values())
    is_mark = len(found) == 2 and "" in found and len(max(found, key=len)) < 3
    has_word = found & _TELLING or (len(found) > 1 and found <= {"", *WORDS} and "f" in found)
    is_outcome = 1 < len(found) <= 3 and (
        _OUTCOMES.search(" ".join(found)) or words(column.name)[-1:] in _OUTCOME_NAMES
    )
    return bool(is_binary(column) or found == {"1", "2"} or is_mark or has_word or is_outcome)


def meanings(column: Column, failed: str | None) -> dict[str, str]:
    """The kind of row that each distinct cell stands for. A cell left out is an error."""
    found = codes(column)
    present = set(found.values()) - {""}
    listed = ", ".join(sorted(cell for cell in found if cell)[:8])
    if present == {"t", "f"} and failed is None:
        found = {cell: {"t": "1", "f": "0"}.get(code, code) for cell, code in found.items()}
        present = {"0", "1"}
    table = dict(WORDS)
    if failed is not None:
        chosen = {_code(code) for code in failed.split(",")}
        others = present - chosen
        if not chosen & present and not (
            len(others) == 1 and (others | chosen) <= {*"012", *WORDS}
        ):
            raise InputError(f"--failed {failed} is not in column {column}, which holds {listed}")
        if len(others) < 2:  # the one other code, or a blank, is a running unit
            other = min(others, default="")
            is_synonym = WORDS.get(other) == "failed" and "failed" in map(WORDS.get, chosen)
            table[other] = (
                "left" if WORDS.get(other) == "left" else "failed" if is_synonym else "right"
            )
        table |= dict.fromkeys(chosen, "failed")
    elif digits := {code for code in present if re.fullmatch(r"-?\d+", code)}:
        has_legend = re.search(r"\b[01] ?[=:]|= ?[01]\b", column.name)  # which may say otherwise
        role = None if has_legend else role_of(column.name)
        if role in ("failed", "running") and (digits <= {"0", "1"} or {"0", "1"} <= digits):
            table |= (
                {"1": "failed", "0": "right"} if role == "failed" else {"1": "right", "0": "failed"}
            )
        elif not present & WORDS.keys():
            raise InputError(
                f"column {column} holds the codes {listed}, and tools disagree on which means a "
                "failure; say which with --failed, as in --failed 1"
            )
    return {cell: table[code] for cell, code in found.items() if code in table}


def kinds(column: Column, table: dict[str, str]) -> dict[str, Any]:
    """A mask for each kind of row."""
    cells = column.cells()
    masks = {kind: np.zeros(len(cells), dtype=bool) for kind in _MEANINGS}
    for cell, kind in table.items():
        masks[kind] |= cells == cell
    column.refuse(
        ~np.any(list(masks.values()), axis=0),
        "this status is not understood; write failed, right or left, or name the code of a "
        "failure with --failed (several, with commas), leaving one code for running units",
    )
    return masks
