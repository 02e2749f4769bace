"""Delimited text in any common encoding."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.reading import delimiters
from raylife.reading.cells import SPACES
from raylife.reading.sheet import MAX_COLUMNS, TEXT, Block, Sheet, in_blocks, refuse_size, stack
from raylife.reading.vocabulary import is_name, known_words

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    "cp1252",
    "cp1251",
    "cp932",
    "gb18030",
    "cp949",
    "cp1250",
    "cp1254",
    "cp850",
    "mac_roman",
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_RULER = re.compile(r"(?m)^ *-{2,}( +-{2,})+ *(?=\r?$)")
_STRETCH = re.compile(r"(?s:.{1,40000}).*\n?")  # whole lines
_BARE_INTERVAL = re.compile(r"([\[(] *[\d.]+(?:[eE][-+]?\d+)?) *, *([\w.+*∞-]* *[\])])")


def read_text(content: bytes, decimal: str | None) -> Sheet:
    refuse_size(max(content.count(b"\n"), content.count(b"\r")) - 1000, 1)
    text, guess = _decode(content)
    text = text.rstrip("\x1a\x00")
    if found := _CONTROL.search(text, 0, 65_536):
        raise InputError(
            f"this is not a text file (it holds the control code {ord(found[0])}); "
            "save it as CSV or xlsx"
        )
    text = _cut_at_ruler(_without_code(text))
    if "]" in text or ")" in text:
        text = _BARE_INTERVAL.sub(r"\1~\2", text)
    if declared := re.match(r'"?sep=([^\w\r\n"])"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = delimiters.find_delimiter(text[:200_000], decimal)
    text = _tidied(text, delimiter)
    reader = delimiters.reader(text, delimiter)
    try:
        is_plain = '"' not in text and delimiter != " " and not _has_huge_line(text)
        columns = stack(_plain_blocks(text, delimiter) if is_plain else in_blocks(reader))
        if reader.line_num > len(columns[0].rows):  # a quote spans lines: is it ever closed?
            reader = delimiters.reader(text, delimiter, strict=True)
            for _ in reader:
                pass
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be read ({error}); look for an unclosed quote above it"
        ) from None
    return Sheet(columns, delimiter, notes=(f"not UTF-8, so taken as {guess}",) * bool(guess))


def _without_code(text: str) -> str:
    """Without a Markdown fence, or what R and Python put around the numbers of a vector."""
    if text.lstrip().startswith("```"):
        text = re.sub(r"(?m)^```\w*", "", text)
    if re.match(r"\s*(>.*\n\s*)?\[1\] ", text):
        return re.sub(r"(?m)^ *\[\d+\] |\A\s*>.*", "", text)
    vector = re.fullmatch(r"\s*(?:[\w.]+ *(?:<-|=) *)?(?:c\(|\[)([\d\s.,+eE-]+)[)\]]\s*", text)
    if vector and (vector[1].count(",") > 1 or "c(" in text):
        return "\n".join(cell.strip() for cell in vector[1].split(","))
    return text


def _cut_at_ruler(text: str) -> str:
    """A database's printed list shows its columns by dashes, and leaves an empty cell blank."""
    text = (
        re.sub(r"(?m)^\d+ rows? selected\.?\s*\Z", "", text) if "selected" in text[-40:] else text
    )
    if "\t" in text[:5000] or not (cuts := _cuts_by_dashes(text) or _cuts_by_gaps(text)):
        return text

    def cells(line: str) -> str:
        is_even = all(i >= len(line) or " " in line[i - 1 : i + 1] for i in cuts)
        return "\t".join(line[a:b] for a, b in pairwise([0, *cuts, None])) if is_even else line

    return "\n".join(map(cells, text.splitlines()))


def _cuts_by_dashes(text: str) -> list[int]:
    ruler = _RULER.search(text, 0, 5000)
    return [gap.end() for gap in re.finditer(r"(?<=-) +(?=-)", ruler[0])] if ruler else []


def _cuts_by_gaps(text: str) -> list[int]:
    """Under an unbroken ruler, columns lie between gaps of two spaces that run down the list."""
    blocks = [x.splitlines() for x in re.split(r"(?m)^ *[-=_]{12,} *\r?$", text[:20_000])[1:]]
    lines = [x for x in max(blocks, key=len, default=[]) if x.strip()]
    if len(lines) < 3 or any(re.search("[|;]", line) for line in lines):
        return []
    # The header may be wider than the cells below it.
    lines += [x for block in blocks[:1] if len(block) < 3 for x in block]
    used = "".join(" x"[bool("".join(x).strip())] for x in zip_longest(*lines, fillvalue=" "))
    return [gap.end() for gap in re.finditer(r"(?<=x) {2,}(?=x)", used)]


def _has_huge_line(text: str) -> bool:
    """Whether a cell may pass the csv module's limit, for which only it can name the line."""
    step = csv.field_size_limit() // 2
    return any(text.find("\n", i, i + step) < 0 for i in range(0, len(text) - step, step))


def _plain_blocks(text: str, delimiter: str) -> Iterator[Block]:
    """With no quotes, a stretch of even rows can be split at once, which is faster."""
    for stretch in _STRETCH.finditer(text.replace("\r\n", "\n").replace("\r", "\n")):
        lines = stretch[0].removesuffix("\n") + "\n"
        cells = lines.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
        step = cells.index("\n") + 1  # each row is followed by a cell that holds its line end
        is_even = cells[step - 1 :: step] == ["\n"] * lines.count("\n")
        is_bare = not any(space in lines for space in {*SPACES} - {"\n", delimiter})
        if is_even and is_bare and step <= MAX_COLUMNS:
            yield [(np.array(cells[i::step], dtype=TEXT), None) for i in range(step - 1)]
        else:
            yield from in_blocks(delimiters.reader(lines, delimiter))


def _decode(content: bytes) -> tuple[str, str]:
    """The text, and the code page if it had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding), ""
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(
                f"the file is not valid {encoding} at byte {error.start}; save it again as CSV"
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    # A short file has too few letters for their frequencies to tell, but its words are known.
    page = max(_CODE_PAGES, key=lambda page: _known_in(content[:4000].decode(page, "replace")))
    is_known = _known_in(content[:4000].decode(page, "replace"))
    if not is_known and re.search(rb"[\x80-\xff]{3}", content[:65_536]):  # in another alphabet
        from charset_normalizer import from_bytes

        guess = from_bytes(
            content[:65_536], cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]
        ).best()
        if guess and "0,;\n".encode(guess.encoding) == b"0,;\n":
            page = guess.encoding
    return content.decode(page, errors="replace"), page


def _known_in(text: str) -> int:
    return sum(map(known_words, re.findall(r"\w*[^\W\x00-\x7f]\w*", text)))


def _tidied(text: str, delimiter: str) -> str:
    """Mend the habits of the programs that wrote the header."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=[(\[][^\W\d])| +(?=\r?$)", "", text.replace("\t", " "))
    if re.fullmatch(r"([^\W\d][\w ]{0,30}: *\d.*(\n|\Z)){1,5}", text):  # Failures: 120, 340
        text = re.sub(r"(?m)^([\w ]+): *", rf'"\1"{delimiter}', text)
    top, rest = text[:20_000], text[20_000:]
    commented = re.search(r"(?m)^#(?![A-Z/0]+[!?A]$) *([^\W\d].*)\n(?=\d)", top)  # NumPy's savetxt
    if commented and any(map(is_name, commented[1].strip().split(delimiter))):
        top = top[: commented.start()] + top[commented.start(1) :]
    first, second, *_ = [*top.splitlines()[:2], "", ""]
    is_short = second.count(delimiter) == first.count(f'"{delimiter}') + 1
    if first.startswith('"') and re.match(r'"\d+"', second) and is_short:  # R's row names
        top = f'"row"{delimiter}{top}'
    return top + rest
