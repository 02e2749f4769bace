"""Tables in LaTeX. They need booktabs and no other package, and hold only ASCII."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby

from raylife.reporting.typeset.grid import GAP, Entry, Grid, Line, pages, width
from raylife.reporting.typeset.names import GREEK, MATH

_FLOATS = 12  # LaTeX stops when too many tables wait for a page
_SIGNS = {x: "\\" + x for x in "&%$#_{}"} | {x: f"{{{x}}}" for x in "[]*`"}
_SIGNS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SIGNS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}
_SIGNS |= {"–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "{``}", "”": "''", "†": r"\dag{}"}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "œ": "oe", "ł": "l", "Ł": "L"}
_MATHS = {"±": r"\pm", "×": r"\times", "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne"}
_MATHS |= {"≈": r"\approx", "∞": r"\infty", "·": r"\cdot", "°": r"^\circ", "²": "^2", "³": "^3"}
_MATHS |= {chr(0x2080 + digit): f"_{digit}" for digit in range(10)}
_SIGNS |= {x: f"\\{name}{{}}" for x, name in _LETTERS.items()}
_SIGNS |= {x: f"${tex}$" for x, tex in _MATHS.items()}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def _letter(letter: str) -> str:
    if letter in _SIGNS or " " <= letter <= "~":
        return _SIGNS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if marks and all(mark in _ACCENTS for mark in marks):
        text = _letter(base)
        for mark in marks:
            text = f"\\{_ACCENTS[mark]}{{{text}}}"
        return text
    if base != letter and not any(map(unicodedata.combining, marks)):
        return "".join(map(_letter, (base, *marks)))
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if tex := GREEK.get(name if greek[1] == "SMALL" else name.capitalize()):
            return f"${tex}$"
    return f"{{[}}U+{ord(letter):04X}{{]}}"  # pdflatex has no glyph for it


def escaped(label: str) -> str:
    parts = re.sub(r"\s+", " ", unicodedata.normalize("NFC", label)).split(MATH)
    return "".join(
        f"${part}$" if i % 2 else "".join(map(_letter, part)) for i, part in enumerate(parts)
    )


def _wrapped(label: str, most: float, place: str = "t", align: str = "raggedright") -> str:
    return escaped(label) if width(label) <= most + 1e-6 else _box(label, most, place, align)


def _box(label: str, most: float, place: str = "t", align: str = "raggedright") -> str:
    return rf"\parbox[{place}]{{{most / 2:.1f}em}}{{\{align}\strut {escaped(label)}\strut}}"


def _cell(cell: Entry, most: float, is_words: bool) -> str:
    """Two of LaTeX's columns, which meet at the decimal point."""
    if not (parts := cell.at_point()):
        text = _wrapped(cell.value + cell.rest, most)
        return rf"\multicolumn{{2}}{{{'l' if is_words else 'c'}}}{{{text}}}" if text else "&"
    whole = parts[0].replace(",", "{,}")
    fraction = re.sub(r"e(-?\d+)", r"{\\times}10^{\1}", parts[1]).replace("%", r"\%")
    form = r"$\mathbf{{{}}}$" if cell.is_best else "${}$"
    return f"{form.format(whole)}&{form.format(fraction) if fraction else '{}'}{escaped(cell.rest)}"


def _head(grid: Grid) -> Iterator[str]:
    widths, depth = grid.cell_widths(), len(grid.heads[0])
    for level in range(depth):
        is_last = level == depth - 1
        cells, rules = [escaped(stub) * is_last for stub in grid.stubs], []
        keys = [i if is_last else head[: level + 1] for i, head in enumerate(grid.heads)]
        for _, found in groupby(range(len(keys)), keys.__getitem__):
            span = list(found)
            label, first = grid.heads[span[0]][level], len(grid.stubs) + 2 * span[0] + 1
            text = _wrapped(label, sum(widths[i] + GAP for i in span) - GAP, "b", "centering")
            side = "l" if is_last and _is_words(grid, span[0]) else "c"
            cells.append(rf"\multicolumn{{{2 * len(span)}}}{{{side}}}{{{text}}}")
            rules += [rf"\cmidrule(lr){{{first}-{first + 2 * len(span) - 1}}}"] * bool(label)
        yield " & ".join(cells) + r" \\"
        yield r"\midrule" if is_last else " ".join(rules)


def _is_words(grid: Grid, column: int) -> bool:
    return not any(line.cells[column].at_point() for line in grid.lines)


def _body(grid: Grid) -> Iterator[str]:
    stubs, widths, columns = grid.stub_widths(), grid.cell_widths(), _columns(grid)
    words = [_is_words(grid, i) for i in range(len(widths))]
    is_grouped = len(stubs) > 1 and len({x.labels[0] for x in grid.lines}) < len(grid.lines)
    above = Line("", (), ())
    for line in grid.lines:
        if line.panel != above.panel:
            yield from [r"\addlinespace"] * bool(above.cells)
            # It takes no width, which would all go to the last column.
            heading = _box(line.panel, 0.96 * grid.width() - GAP)
            yield rf"\multicolumn{{{columns}}}{{l}}{{\makebox[0pt][l]{{\itshape{heading}}}}} \\"
            above = Line(line.panel, (), ())
        elif is_grouped and not line.panel and above.labels[:1] not in ((), line.labels[:1]):
            yield r"\addlinespace"
        labels = [
            "" if line.labels[: i + 1] == above.labels[: i + 1] and i + 1 < len(stubs) else text
            for i, text in enumerate(map(_wrapped, line.labels, stubs))
        ]
        indent = r"\enspace " * bool(line.panel and stubs)
        yield indent + " & ".join([*labels, *map(_cell, line.cells, widths, words)]) + r" \\"
        above = line


def _columns(grid: Grid) -> int:
    return len(grid.stubs) + 2 * len(grid.heads)


def _table(grid: Grid, is_continued: bool) -> Iterator[str]:
    yield r"\begin{table}[htbp]"
    yield from [r"\addtocounter{table}{-1}"] * is_continued
    yield rf"\caption{{{'(Continued.)' if is_continued else escaped(grid.caption)}}}"
    yield r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{0.5em}"
    yield rf"\begin{{tabular}}{{{'l' * len(grid.stubs)}{'r@{}l' * len(grid.heads)}}}"
    yield from (r"\toprule", *filter(None, _head(grid)), *_body(grid), r"\bottomrule")
    yield r"\end{tabular}"
    if grid.notes:
        notes = r"\par ".join(map(escaped, grid.notes))
        yield rf"\par\smallskip\parbox{{\linewidth}}{{{notes}}}"
    yield r"\end{table}"


def tables(grids: Sequence[Grid]) -> str:
    parts = ["\n".join(_table(page, i > 0)) for x in grids for i, page in enumerate(pages(x))]
    breaks = ("\\clearpage\n" * (i > 0 and i % _FLOATS == 0) for i in range(len(parts)))
    return "\n\n".join(map(str.__add__, breaks, parts)) + "\n"
