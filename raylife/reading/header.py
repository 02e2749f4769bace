"""Finds the header among titles, notes and blank rows."""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.reading import shapes, titles
from raylife.reading.cells import OPEN_ENDS, SHEET_ERROR, is_date, looks_like_time
from raylife.reading.sheet import Column, Sheet, counted
from raylife.reading.vocabulary import Sense, heading, is_name, is_unit, names_ages, status_word

_OF_LIVES = Sense.AGE | Sense.FAILURE | Sense.SURVIVOR | Sense.STATUS | Sense.COUNT
_TOP = 100  # rows in which to look
_RULES, _RULER = ["---", "===", "___", "+--", "+==", "───"], re.compile(r"[-=_+─┼: ]")
# A first cell such as 1O.5, ~100 or #REF! is a slip in the data, which a header would hide.
_SPOILT_NUMBER = re.compile(rf"(?!\d+[-/.]\d+[-/.]\d)(\W{{0,3}}\d\S*|{SHEET_ERROR.pattern})")


def with_header(sheet: Sheet, asked_for: set[str], rows: str | None, is_wide: bool) -> Sheet:
    """The data rows under their names. ``asked_for`` holds names that the user has given."""
    if not sheet.columns or not len(sheet.rows):
        raise InputError("there are no data; give at least one lifetime")
    kept = np.any([~column.blank for column in sheet.columns], axis=0)
    if sheet.named:  # in a DataFrame of one column, a blank row is a missing value
        sheet = sheet.take(kept) if len(sheet.columns) > 1 and kept.any() else sheet
        return titles.chosen_rows(sheet, rows) if rows else sheet
    marked = np.flatnonzero(np.strings.startswith(sheet.columns[0].text, "#")).tolist()
    # Above a header of its own, no line that begins with # can be the header.
    below = next((i for i in np.flatnonzero(kept[:_TOP]).tolist() if i not in marked), 0)
    is_headed = any(map(is_name, sheet.line(below))) and not any(
        map(looks_like_time, sheet.line(below))
    )
    comments = [i for i in marked if (is_headed and i < below) or _is_comment(sheet.line(i))]
    kept[comments] = False
    kept[[i for i in _ruled(sheet) if not _RULER.sub("", "".join(sheet.line(i)))]] = False
    sheet = sheet.as_prose(comments[:_TOP])
    sheet = sheet if kept.all() else sheet.take(kept)
    sheet = titles.chosen_rows(sheet, rows) if rows and kept.any() else sheet
    if not len(sheet.rows):
        raise InputError("the file is empty; give at least one lifetime")
    sheet = titles.without_footnotes(sheet)
    if is_wide:
        return shapes.under_first_row(sheet)
    if not asked_for - {"all"} and (block := shapes.as_block(sheet)):
        return block
    sheet = shapes.upright(sheet, asked_for)
    top = [sheet.line(i) for i in range(min(_TOP, len(sheet.rows)))]
    if (at := _header_row(top, asked_for)) is None:
        return _telling_skipped(replace(sheet, named=True), int(np.sum(~kept)))
    names, first, start = top[at], at, at + 1
    if at and sheet.rows[at - 1] + 1 == sheet.rows[at] and _completes(top[at - 1], names):
        names, first = _joined(top[at - 1], names, asked_for), at - 1
    while start < len(top) and (_is_decoration(top[start]) or _is_subheading(top, start)):
        names, start = _joined(names, top[start], asked_for), start + 1
    if start == len(sheet.rows):
        raise InputError(
            "there are no rows of numbers; give at least one lifetime below the header"
        )
    sheet = _without_repeats(sheet.as_prose(range(first)).take(slice(start, None)), top[at])
    if "all" not in asked_for or sum(map(bool, names)) >= sum(map(bool, top[start])):
        sheet = _without_side_notes(replace(sheet, columns=_named(sheet, names)), asked_for)
    return _telling_skipped(replace(sheet, named=True), int(np.sum(~kept)) + first)


def _ruled(sheet: Sheet) -> list[int]:
    """The rows that may be lines drawn across a printed list."""
    starts = (np.strings.slice(column.text, 3) for column in sheet.columns[:2])
    return np.flatnonzero(np.any([np.isin(x, _RULES) for x in starts], axis=0)).tolist()


def _telling_skipped(sheet: Sheet, rows: int) -> Sheet:
    return sheet.noting(f"{counted(rows, 'title or blank row')} skipped") if rows else sheet


def _is_comment(cells: list[str]) -> bool:
    """Unlike a row whose label begins with #, a comment has words after it."""
    first, *rest = filter(None, cells)
    if SHEET_ERROR.fullmatch(first) or re.fullmatch(r"# ?\d+", first):
        return False
    return (
        not rest
        or (first != "#" and first.startswith("# ") and not is_name(rest[0]))
        or (first == "#" and not any(map(is_name, rest)))
    )


_SYMBOL = re.compile(r"[°%]|°?[^\W\d_]{1,4}[23²³]?([/·*]\w{1,3})?")


def _is_decoration(cells: list[str]) -> bool:
    """A row of units, of types or of dashes under the header."""
    pattern = r"^([(\[]\D*[)\]]|<[a-z]+>|[hm]+:[ms:]+)$"
    bare = [x for cell in cells if (x := re.sub(pattern, "", cell).strip("-=:"))]
    # Beside a unit of time, any short symbols are units too: no row of data lacks all numbers.
    are_symbols = any(map(is_unit, bare)) and all(_SYMBOL.fullmatch(x) for x in bare)
    return (all(map(is_unit, bare)) or are_symbols) and cells != ["-"]


def _is_subheading(top: list[list[str]], index: int) -> bool:
    """Words over numbers, of which one at least is plainly a name and not a slip in the data."""
    cells, below = top[index], top[min(index + 1, len(top) - 1)]
    if any(re.search(r"\d", re.sub(r"\d ?=|= ?\d|0/1|1/0", "", cell)) for cell in cells):
        return False
    over_numbers = [c for c, under in zip(cells, below, strict=True) if looks_like_time(under)]
    if sum(bool(status_word(cell)) for cell in over_numbers) > 1:  # as in "failed, censored"
        return True
    is_named = [
        bool(is_name(cell) and len(cell) > 1) or bool(re.search(r"\w ?= ?\w|^[(\[]|^[01FY]/", cell))
        for cell in over_numbers
        if cell
    ]
    has_legend = any("=" in cell[1:] for cell in cells)
    has_status = any(status_word(cell) for cell in cells)
    return all(is_named) and (any(is_named) or has_legend) and not has_status


def _completes(above: list[str], names: list[str]) -> bool:
    """Whether the row above holds the first halves of the names, and is not a title."""
    pairs = [(a, b) for a, b in zip(above, names, strict=True) if a]
    if len(pairs) < 2 or any(looks_like_time(a) or is_date(a) for a, _ in pairs):
        return False
    filled = list(filter(None, names))
    is_fuller = all(
        is_name(f"{a} {b}") and not heading(a).says(Sense.NAME | Sense.GROUP) for a, b in pairs
    ) and any({*heading(a).senses} != {*heading(b).senses} for a, b in pairs)
    return len(set(filled)) < len(filled) or is_fuller


def _joined(upper: list[str], lower: list[str], asked_for: set[str]) -> list[str]:
    def join(a: str, b: str) -> str:
        b = "" if b.lower() == a.lower() or re.fullmatch(r"[-=:]+|<[a-z]+>", b) else b
        if not a or not b or (is_name(f"{a} {b}") and not is_unit(b) and b[0] not in "(["):
            return f"{a} {b}".strip()
        if is_name(b) and not is_name(a) and not is_unit(b) and a.lower() not in asked_for:
            a, b = b, a
        return f"{a} ({b.strip('()[]')})"

    return list(map(join, upper, lower))


def _without_repeats(sheet: Sheet, header: list[str]) -> Sheet:
    """Files that were joined end to end each bring their header."""
    named = [(column, name) for column, name in zip(sheet.columns, header, strict=True) if name]
    repeats = np.flatnonzero(named[0][0].text == named[0][1]).tolist()
    repeats = [i for i in repeats if all(column.text[i] == name for column, name in named)]
    if not repeats or len(repeats) == len(sheet.rows):
        return sheet
    # A printed list repeats its title too, with a new page number.
    titles = {re.sub(r"\d", "", text) for _, text in sheet.prose}
    near = [i for at in repeats for i in range(max(0, at - 4), at)]
    lines = {i: re.sub(r"\d", "", " ".join(filter(None, sheet.line(i)))) for i in near}
    if paged := [i for i, text in lines.items() if text.strip() and text in titles]:
        return sheet.without(sorted({*repeats, *paged})).noting("the heads of later pages skipped")
    return sheet.without(repeats).warning(
        f"The header comes again in row {sheet.rows[repeats[0]]}, and the tables were read as one; "
        "give --rows to choose among them."
    )


def _without_side_notes(sheet: Sheet, asked_for: set[str]) -> Sheet:
    """Remarks and sums that stand to the right of the table, past an empty column."""
    is_empty = [column.name.isdigit() and bool(column.blank.all()) for column in sheet.columns]
    if all(is_empty) or True not in is_empty[(first := is_empty.index(False)) :]:
        return sheet
    gap = is_empty.index(True, first)
    table, side = sheet.columns[:gap], sheet.columns[gap:]
    is_data = (
        not c.blank.any()
        or c.name.lower() in asked_for
        or (c.heading.is_known and c.heading.says(_OF_LIVES) and not c.heading.says(Sense.TOTAL))
        or (c.name.isdigit() and any(map(status_word, c.levels[:_TOP])))
        for c in side
    )
    if any(is_data) or all(is_empty[gap:]):
        return sheet
    notes = replace(sheet, columns=side)
    filled = np.flatnonzero(np.any([~column.blank for column in side], axis=0))
    sheet = replace(sheet, columns=table, prose=notes.as_prose(filled[:_TOP].tolist()).prose)
    sheet = sheet.take(np.any([~column.blank for column in table], axis=0))
    return sheet.noting(f"notes beside the table, past the empty column {gap + 1}, skipped")


def _header_row(top: list[list[str]], asked_for: set[str]) -> int | None:
    """The row that names the most columns; failing that, the last one before any number."""
    candidates: list[int] = []
    last_before_numbers = None
    seen_numbers = False
    for i, cells in enumerate(top):
        filled = list(filter(None, cells))
        has_numbers = any(map(looks_like_time, filled))
        known = _known(cells, asked_for)
        begins_as_data = _SPOILT_NUMBER.fullmatch(filled[0]) or filled[0].lower() in OPEN_ENDS
        if (looks_like_time(filled[0]) or begins_as_data) and not known:
            break
        dated = sum(map(is_date, filled))
        if dated > 1 and not known and not candidates and len(filled) == len(top[-1]):
            break
        if not (has_numbers or (dated and candidates)) or known > 1:
            if seen_numbers and any(_heads_times(top[j]) for j in candidates):
                break  # a second table must not hide the first
            candidates.append(i)
            if not seen_numbers and not (
                i and _is_decoration(cells) and _known(top[i - 1], asked_for)
            ):
                last_before_numbers = i
        seen_numbers |= has_numbers
    else:
        if not seen_numbers:
            return max(candidates, key=lambda i: _known(top[i], asked_for))
    best = max(
        candidates,
        key=lambda i: (_known(top[i], asked_for), i == last_before_numbers),
        default=None,
    )
    return best if best is not None and _known(top[best], asked_for) else last_before_numbers


def _heads_times(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(map(names_ages, cells))


def _known(cells: list[str], asked_for: set[str]) -> int:
    """How many cells name a column. Beside a number, a word such as "failed" is a status."""
    has_numbers = any(looks_like_time(cell) or is_date(cell) for cell in cells)
    names = [c for c in cells if not (looks_like_time(c) or (has_numbers and status_word(c)))]
    known = {name for name in names if name and (name.lower() in asked_for or is_name(name))}
    return sum(name in known for name in names)


def _named(sheet: Sheet, names: list[str]) -> list[Column]:
    columns, delimiter = sheet.columns, sheet.delimiter
    width = max(i for i, name in enumerate(names) if name) + 1
    beyond = [column for column in columns[width:] if not column.blank.all()]
    if beyond and sum(map(bool, names)) == 1 and not beyond[0].blank.any():
        return columns  # a title over columns that have no names
    if len(beyond) == 1 and not beyond[0].blank.any():
        first = columns[0].sample
        if np.array_equal(first, np.arange(1, len(first) + 1)):  # R leaves row names unnamed
            return _named(sheet, ["row", *names[:-1]])
    is_apart = beyond and beyond[0] is not columns[width]
    if (
        beyond
        and not is_apart
        and (delimiter in (",", " ") or (delimiter and not beyond[0].blank.any()))
    ):
        problem = (
            "this row has more cells than the header has names. If a number or a note holds "
            f"{delimiter!r}, put it in quotes; otherwise name the column"
        )
        beyond[0].refuse(~beyond[0].blank, problem)
    return [replace(c, name=name or c.name) for c, name in zip(columns, names, strict=True)]
