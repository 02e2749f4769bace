"""Which code of a status column means what."""

import re
from difflib import get_close_matches
from itertools import combinations

import numpy as np

from raylife.inference.core.arrays import Flags
from raylife.inference.core.errors import InputError
from raylife.models.data.rows import KINDS
from raylife.reading.cells import OPEN_ENDS, spreadsheet_fault
from raylife.reading.choices import UNQUOTABLE, Undecided
from raylife.reading.sheet import Column, listed
from raylife.reading.vocabulary import (
    Cell,
    Sense,
    as_status,
    folded,
    remarked,
    said,
    status_in,
    status_word,
)

_MISSING = {*OPEN_ENDS, "?"} - {"", "none", "-", "–", "—", "*"}
_MAX_CODES = 50


def _code(cell: str) -> str:
    """With its case and spelling evened out, and without what a flag could not carry."""
    bare = UNQUOTABLE.sub("", folded(cell).replace(", ", " ")).strip().rstrip("*†") or cell.strip()
    word = re.sub(r"(?<=\w)[\s_-]+", " ", bare)
    truth = "1" if said(word) & Cell.YES else "0" if said(word) & Cell.NO else None
    return truth or re.sub(r"^(-?\d+)[.,]0+$", r"\1", word)


def codes(column: Column) -> set[str]:
    return {*map(_code, column.levels[: _MAX_CODES + 1])}


def is_flag(column: Column) -> bool:
    return codes(column) - {""} in ({"0", "1"}, {"t", "f"})


def is_mark(column: Column) -> bool:
    """Blank, or else a cross or the like."""
    return len(found := codes(column)) == 2 and "" in found and len(max(found, key=len)) < 3


def speaks_for_itself(column: Column) -> bool:
    """Whether the cells are statuses, whatever the column is called."""
    cells, found = column.take(slice(2000)).cells().tolist(), codes(column) - {""}
    is_telling = any(status_word(x) and remarked(x) and x != "ok" for x in found)
    is_coded = ("f" in found and found <= {*"fsc"}) or found == {"cm", "pm"}
    if (is_telling or is_coded) and sum(map(bool, map(status_word, cells))) >= 0.6 * len(cells):
        return True
    is_outcome = column.heading.means(
        Sense.STATUS | Sense.OUTCOME | Sense.WORK, Sense.END | Sense.USE
    )
    is_outcome |= any(status_word(x) == "right" and remarked(x) and x != "ok" for x in found)
    return is_outcome and {*map(as_status, codes(column))} == {"failed", "right"}


def may_be_named(column: Column) -> bool:
    is_named = column.heading.means(Sense.STATUS | Sense.FAILURE | Sense.SURVIVOR, Sense.OUTCOME)
    return (is_named and len(column.levels) < 5) or speaks_for_itself(column)


def has_survivors(column: Column) -> bool:
    return any(as_status(x) == "right" or x == "0" for x in codes(column))


def _is_nothing(code: str) -> bool:
    return code in OPEN_ENDS or status_in(code) == "right" or bool(said(code) & Cell.NOTHING)


def divisions(column: Column) -> list[dict[str, object]]:
    """The flags for each plausible division of a column into failures and the rest."""
    cells = {_code(cell): cell for cell in reversed(column.levels[: _MAX_CODES + 1])}
    sure = [x for x in cells if status_in(x) == as_status(x) == "failed"]
    open_ = sorted((x for x in cells if x and x not in sure and not _is_nothing(x)), reverse=True)
    if is_coded := column.is_numeric or is_flag(column):
        are_codes = len(cells) < 4 or not np.any(column.sample > 3)
        open_ = sorted((x for x in cells if x and are_codes), key=lambda x: (x != "1", x))
    sizes = range(len(open_) + 1) if len(open_) < 4 else range(1 + (len(open_[0]) < 5))
    groups = [open_, *(x for n in sizes for x in combinations(open_[:4], n))]
    groups = groups[1:] if is_coded else [[x for x in open_ if as_status(x) != "right"], *groups]
    groups += [[*open_, ""], [""]] * ("" in cells)
    values = []
    # Where one outcome is studied, even a death only ends a unit's record.
    alone = [[x] for x in (*sure, *open_) if sure and len(cells) < 7]
    for chosen in (*([*sure, *x] for x in groups), *alone):
        is_all = len(chosen) > 3 and "" not in chosen and len(chosen) == len(sure) + len(open_)
        names = (UNQUOTABLE.sub("", cells[x].replace(", ", " ")) or "blank" for x in chosen)
        values += ["any" if is_all else ",".join(names)] * (0 < len(chosen) < len(cells))
    return [{"status": column.key, "failed": x} for x in dict.fromkeys(values)]


def meanings(column: Column, failed: str | None) -> dict[str, str]:
    """The kind of row that each distinct cell stands for. A cell left out is an error."""
    found = {cell: _code(cell) for cell in np.unique(column.cells()).tolist()}
    found = {cell: code for cell, code in found.items() if not spreadsheet_fault(cell)}
    present = {*found.values()}
    if failed == "any" and failed not in present:
        table = {x: "right" if _is_nothing(x) else status_word(x) or "failed" for x in present}
    elif failed is not None:
        table = _as_told(column, present, failed)
    elif present - {""} == {"t", "f"}:
        table = _by_header(column, {"t": "1", "f": "0"})
    else:
        table = {x: kind for x in present if (kind := as_status(x))}
        if not table or present & {"0", "1"}:
            table |= _by_header(column, {x: x for x in present}, bool(table))
    return {cell: table[code] for cell, code in found.items() if code in table}


def _by_header(column: Column, digits: dict[str, str], has_words: bool = False) -> dict[str, str]:
    name, is_marked = column.heading, is_mark(column) and not column.is_numeric
    if is_marked and codes(column) != {"", "0"}:
        digits = {code: "1" if code else "0" for code in digits}
    present = {x for x in digits.values() if re.fullmatch(r"-?\d+", x)}
    has_legend = re.search(r"\b[01] ?[=:]|= ?[01]\b", column.name)  # which may say otherwise
    for sense, one, zero in (
        (Sense.SURVIVOR, "right", "failed"),
        (Sense.FAILURE, "failed", "right"),
    ):
        is_named = name.means(sense, Sense.OUTCOME | Sense.NAME) and not has_legend
        if is_named and present and (present <= {"0", "1"} or {"0", "1"} <= present):
            return {x: one if d == "1" else zero for x, d in digits.items() if d in ("0", "1")}
    if has_words or not present:
        return {}
    raise Undecided(
        f"column {column} holds the codes {listed(sorted(filter(None, column.levels)))}, and tools "
        "disagree on which means a failure; say which with --failed",
        [*divisions(column), *({"status": column.key, "failed": x} for x in ("1", "0"))],
    )


def _as_told(column: Column, present: set[str], failed: str) -> dict[str, str]:
    """The codes given are failures and the rest are running, but for those that look like slips."""
    chosen = set(map(_code, [failed] if _code(failed) in present else failed.split(",")))
    chosen = {"" if code == "blank" and code not in present else code for code in chosen}
    others = present - chosen - {""}
    is_plain = len(others) == 1 and all(x in "012" or status_word(x) for x in others | chosen)
    if not chosen & present and not is_plain:
        cells = listed(sorted(filter(None, column.levels)))
        raise InputError(f"--failed {failed} is not in column {column}, which holds {cells}")
    table = {}
    for code in others:
        kind = status_word(code)
        is_synonym = kind == "failed" and "failed" in map(status_word, chosen)
        is_slip = code in _MISSING or bool(said(code) & Cell.UNKNOWN)
        is_slip |= code[1:].isdigit() and code[0] == "-"  # -1 is often left censored
        is_slip |= kind is None and code.isalpha() and bool(get_close_matches(code, chosen, 1, 0.8))
        if kind in ("left", "interval") or is_synonym:
            table[code] = kind or ""
        elif not (is_slip and len(others) > 1):
            table[code] = "right"
    # Where running units have a code of their own, a blank is a missing status.
    if not any(code.isdigit() or status_word(code) == "right" for code in others):
        table[""] = "right"
    return table | dict.fromkeys(chosen, "failed")


def kinds(column: Column, table: dict[str, str]) -> dict[str, Flags]:
    """A mask for each kind of row."""
    cells = column.cells()
    if len(table) > _MAX_CODES:
        found = np.array([table.get(cell, "") for cell in cells.tolist()])
        masks = {kind: found == kind for kind in KINDS}
    else:
        masks = {kind: np.zeros(len(cells), dtype=bool) for kind in KINDS}
        for cell, kind in table.items():
            masks[kind] |= cells == cell
    if (unknown := ~np.any(list(masks.values()), axis=0)).any():
        problem = spreadsheet_fault(cells[first := int(unknown.argmax())]) or (
            "this status is not understood; write failed, right or left, or name the code of a "
            "failure with --failed (several, with commas; blank for an empty cell)"
        )
        options = divisions(column) if column.key else []
        options += [{"ignore": column.key}] * (bool(column.key) and not table)
        raise Undecided(column.error(first, problem), options)
    return masks
