"""Which code of a status column means what."""

import re
import shlex
from difflib import get_close_matches

import numpy as np

from raylife.inference.core.arrays import Flags
from raylife.inference.core.errors import InputError
from raylife.reading.names import role_of
from raylife.reading.numbers import OPEN_ENDS, spreadsheet_fault
from raylife.reading.sheet import Column, listed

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
_TRUTHS = dict.fromkeys(["true", "yes", "y", "ja", "wahr", "oui", "vrai", "sí"], "1")
_TRUTHS |= dict.fromkeys(["false", "no", "n", "nein", "falsch", "non", "faux"], "0")
_TELLING = {"fail", "failed", "failure", "censored", "suspended", "suspension", "running", "runout"}
_UNKNOWN = {*OPEN_ENDS, "?", "unknown", "missing", "tbd"} - {"", "none", "-", "–", "*"}
SURVIVAL = re.compile(
    r"\b(still (run|work|ok|in|on|go|op|al|good|fine)|intact|surviv(ed|ors?|ing)|suspen(ded|sions?)"
    r"|censored|unfailed|unbroken|run-? ?outs?|withdrawn|(not|n't|never)( yet)? (fail|br[eo])"
    r"|(no|without) (a )?(fail|fault|defect|damage)|(test|trial) (was )?(stop|end|termin|abort)"
    r"|end of (the )?(test|study)|läuft|kein ausfall)|\wn't fail"
    r"|^(running|working|in service|ongoing|alive)( (at|as|on|ok|fine|well)\b|\W*$)",
    re.IGNORECASE,
)
_MAX_CODES = 50


def _code(cell: str) -> str:
    word = re.sub(r"(?<=\w)[\s_-]+", " ", cell.strip().lower().rstrip("*†") or cell.strip())
    return _TRUTHS.get(word) or re.sub(r"^(-?\d+)[.,]0+$", r"\1", word)


def is_code(cell: str) -> bool:
    return len(cell) == 1 or _code(cell) in (*WORDS, "0", "1")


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


def has_telling_code(column: Column) -> bool:
    found = set(codes(column).values())
    known = found & {"", *WORDS}
    return bool(found & _TELLING) or ("f" in known and 2 * len(known) > max(len(found), 2))


def flags_for(column: Column) -> str:
    """The flags that would read a column as the status, with the likeliest code of a failure."""
    found = codes(column)
    failed = [
        cell
        for cell, code in found.items()
        if cell
        and not SURVIVAL.search(cell)
        and code not in (*OPEN_ENDS, "0")
        and WORDS.get(code, "failed") == "failed"
    ]
    if len(failed) == len(found) or any(code.isdigit() for code in found.values()):
        return f"--status {column} with --failed and the code of a failure"
    if "" in found and len(failed) == len(found) - 1:
        return f"--status {column} with --failed any (if blanks are running) or --failed blank"
    return f"--status {column} --failed {shlex.quote(','.join(failed + ['blank'] * ('' in found)))}"


def meanings(column: Column, failed: str | None) -> dict[str, str]:
    """The kind of row that each distinct cell stands for. A cell left out is an error."""
    found = codes(column)
    if failed == "any" and failed not in found.values():
        found = {cell: _code(cell) for cell in np.unique(column.cells()).tolist()}
        return {
            cell: "right" if code in OPEN_ENDS else WORDS.get(code, "failed")
            for cell, code in found.items()
            if not spreadsheet_fault(cell)
        }
    if set(found.values()) - {""} == {"t", "f"} and failed is None:
        found = {cell: {"t": "1", "f": "0"}.get(code, code) for cell, code in found.items()}
    found = {cell: code for cell, code in found.items() if not spreadsheet_fault(cell)}
    table = WORDS | (
        _by_header(column, found) if failed is None else _as_told(column, found, failed)
    )
    return {cell: table[code] for cell, code in found.items() if code in table}


def _by_header(column: Column, found: dict[str, str]) -> dict[str, str]:
    if not (digits := {code for code in found.values() if re.fullmatch(r"-?\d+", code)}):
        return {}
    has_legend = re.search(r"\b[01] ?[=:]|= ?[01]\b", column.name)  # which may say otherwise
    role = None if has_legend else role_of(column.name)
    if role in ("failed", "running") and (digits <= {"0", "1"} or {"0", "1"} <= digits):
        return {"1": "failed", "0": "right"} if role == "failed" else {"1": "right", "0": "failed"}
    if WORDS.keys() & found.values():
        return {}
    raise InputError(
        f"column {column} holds the codes {listed(sorted(filter(None, found)))}, and tools "
        "disagree on which means a failure; say which with --failed, as in --failed 1"
    )


def _as_told(column: Column, found: dict[str, str], failed: str) -> dict[str, str]:
    """The codes given are failures and the rest are running, but for those that look like slips."""
    present = set(found.values())
    chosen = set(map(_code, [failed] if _code(failed) in present else failed.split(",")))
    chosen = {"" if code == "blank" and code not in present else code for code in chosen}
    others = present - chosen - {""}
    if not chosen & present and not (len(others) == 1 and (others | chosen) <= {*"012", *WORDS}):
        cells = listed(sorted(filter(None, found)))
        raise InputError(f"--failed {failed} is not in column {column}, which holds {cells}")
    table = {}
    for code in others:
        kind = WORDS.get(code)
        is_synonym = kind == "failed" and "failed" in map(WORDS.get, chosen)
        is_slip = code in _UNKNOWN or (code[1:].isdigit() and code[0] == "-")  # -1 is often left
        is_slip |= kind is None and code.isalpha() and bool(get_close_matches(code, chosen, 1, 0.8))
        if not (is_synonym or kind in ("left", "interval") or (is_slip and len(others) > 1)):
            table[code] = "right"
    # Where running units have a code of their own, a blank is a missing status.
    if not any(code.isdigit() or WORDS.get(code) == "right" for code in others):
        table[""] = "right"
    return table | dict.fromkeys(chosen, "failed")


def kinds(column: Column, table: dict[str, str]) -> dict[str, Flags]:
    """A mask for each kind of row."""
    cells = column.cells()
    if len(table) > _MAX_CODES:
        found = np.array([table.get(cell, "") for cell in cells.tolist()])
        masks = {kind: found == kind for kind in _MEANINGS}
    else:
        masks = {kind: np.zeros(len(cells), dtype=bool) for kind in _MEANINGS}
        for cell, kind in table.items():
            masks[kind] |= cells == cell
    unknown = ~np.any(list(masks.values()), axis=0)
    column.refuse(
        unknown,
        spreadsheet_fault(cells[unknown.argmax()])
        or "this status is not understood; write failed, right or left, or name the code of a "
        "failure with --failed (several, with commas; blank for an empty cell)",
    )
    return masks
