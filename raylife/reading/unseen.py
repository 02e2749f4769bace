"""What calamine does not tell: hidden rows, errors, and formulas that have no result.

It gives an error as a blank, which would be a unit still running. It also sets memory aside for
the whole rectangle around the cells, so the size of a sheet is checked here first.
"""

import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from raylife.reading.sheet import refuse_size

type Place = tuple[int, int]  # row and column, from 0
type Inspector = Callable[[str], "Unseen"]

_FILLED = re.compile(rb"""<(?:\w+:)?c\b[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)""")
_SIXTY = re.compile(rb"""\br=["']([A-Z]+)(\d+)["'][^>]*>(?:<f>[^<]*</f>)?<(?:\w+:)?v>60[.<]""")
_NOTABLE = re.compile(rb"""<(?:\w+:)?f[ >/]| t=["']e["']| hidden=["'][1t]""")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_OVER_ROWS = re.compile(
    r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|STDEV)[A-Z.]*\((?:\d+[,;])?([A-Z]+)\d+:\1\d+"
)
_ERROR = re.compile(r"#[A-Z/0]+[!?A]?|Err:\d+")


@dataclass
class Unseen:
    hidden: list[int] = field(default_factory=list)
    faults: dict[Place, str] = field(default_factory=dict)  # the error, or the formula
    sums: list[int] = field(default_factory=list)  # rows with a formula over the cells above
    leap_days: set[Place] = field(default_factory=set)  # Excel's day 60, given as its day 59
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def in_xlsx(archive: ZipFile) -> Inspector:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    paths = {
        page.get("name"): posixpath.normpath(posixpath.join("xl", targets[value])).lstrip("/")
        for page in book.iterfind(".//{*}sheet")
        for key, value in page.items()
        if key.endswith("}id")
    }
    is_stale = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))

    def inspect(name: str) -> Unseen:
        markup = archive.read(paths[name])
        rows, letters = 0, {b"A"}
        for cell in _FILLED.finditer(markup):
            rows = max(rows, int(cell[2]))
            letters.add(cell[1])
        refuse_size(rows, max(_column(column.decode()) for column in letters) + 1)
        found = _in_markup(markup, is_stale) if _NOTABLE.search(markup) else Unseen()
        found.leap_days = {(int(x[2]) - 1, _column(x[1].decode())) for x in _SIXTY.finditer(markup)}
        return found

    return inspect


def _column(reference: str) -> int:
    letters = reversed(reference.rstrip("0123456789"))
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(letters)) - 1


def _sums_up(formula: str | None, column: int) -> bool:
    found = _OVER_ROWS.search(re.sub(r"[$\[]|\.(?=\$?[A-Z]+\$?\d)", "", formula or ""))
    return bool(found and _column(found[1]) == column)


def _in_markup(markup: bytes, is_stale: bool) -> Unseen:
    """Writers that do not calculate store nothing, or else 0 and a request to recalculate."""
    found, row = Unseen(), -1
    doubtful: dict[int, dict[Place, str]] = defaultdict(dict)
    calculated = set()
    for _, line in ElementTree.iterparse(io.BytesIO(markup)):
        if not line.tag.endswith("}row"):
            continue
        row, column = int(line.get("r", row + 2)) - 1, -1
        found.hidden += [row] * (line.get("hidden") in ("1", "true"))
        for cell in line:
            column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
            value, formula = parts.get("v", ""), parts.get("f")
            found.sums += [row] * _sums_up(formula, column)
            if cell.get("t") == "e":
                found.faults[row, column] = value or "#N/A"
            elif formula is None:
                continue
            elif (is_stale and value == "0") or (not value and '""' in formula):
                doubtful[column][row, column] = f"={formula}"
                calculated |= {column} if cell.get("t") == "str" and not value else set()
            elif value or cell.get("t") == "str" or "is" in parts:
                calculated.add(column)
            else:
                found.faults[row, column] = f"={formula}"
        line.clear()
    for column in doubtful.keys() - calculated:
        found.faults |= doubtful[column]
    return found


def in_ods(archive: ZipFile) -> Inspector:
    """Every sheet is inspected at once, as calamine loads them all on opening."""
    sheets: dict[str, Unseen] = {}
    found, row, width = Unseen(), 0, 1
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = found
            found, row, width = Unseen(), 0, 1
        elif element.tag == f"{_TABLE}table-row":
            rows = range(row, row := row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            width = _in_ods_row(element, rows, width, found)
            element.clear()
    return sheets.__getitem__


def _in_ods_row(line: ElementTree.Element, rows: range, width: int, found: Unseen) -> int:
    end, is_filled = 0, False
    for cell in line:
        columns = range(end, end := end + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        formula, text = cell.get(f"{_TABLE}formula"), "".join(cell.itertext())
        has_value = f"{_OFFICE}value-type" in cell.attrib
        if not (has_value or formula or text):
            continue
        refuse_size(rows.stop, width := max(width, end))
        is_filled = True
        found.sums += [rows[0]] * _sums_up(formula, columns[0])
        if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            found.merged.append(((rows[0], columns[0]), (rows[0] + span - 1, columns[0])))
        if _ERROR.fullmatch(text) or (formula and not has_value and not len(cell)):
            fault = text or "=" + str(formula).partition("=")[2]
            found.faults |= {(row, column): fault for row in rows for column in columns}
    if is_filled and line.get(f"{_TABLE}visibility") in ("collapse", "filter"):
        found.hidden += rows
    return width


def in_xls(content: bytes) -> Inspector:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def inspect(name: str) -> Unseen:
        page = book.sheet_by_name(name)
        faults = {
            (row, column): xlrd.error_text_from_code.get(page.cell_value(row, column), "#N/A")
            for row in range(page.nrows)
            for column, kind in enumerate(page.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        hidden = [row for row, about in page.rowinfo_map.items() if about.hidden]
        leap_days = {
            (row, column)
            for row in range(page.nrows)
            for column, kind in enumerate(page.row_types(row))
            if kind == xlrd.XL_CELL_DATE and page.cell_value(row, column) // 1 == 60
        }
        return Unseen(hidden, faults, leap_days=leap_days)

    return inspect
