"""Delimited text in any common encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from raylife.models.errors import InputError
from raylife.reading.numbers import looks_like_time
from raylife.reading.sheet import Sheet, refuse_size, stack

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_BARE_INTERVAL = re.compile(r"([\[(] *[\d.]+(?:[eE][-+]?\d+)?) *, *([\w.+*∞-]* *[\])])")
_COMMA_NUMBER = re.compile(
    r"[<>≤≥=+-]* ?\d[\d. \u00a0\u202f]*(,\d+)*(\.\d+)?([eE][-+]?\d+)? ?[+-]?"
)
_SPACED_NUMBER = re.compile(r"[<>≤≥=]* ?\d{1,3}( \d{3})*([.,]\d+)? ?[+-]?")
_WHOLE_LINE = "\x1f"  # a delimiter that never occurs


def read_text(content: bytes, decimal: str | None) -> Sheet:
    refuse_size(max(content.count(b"\n"), content.count(b"\r")) - 1000, 1)
    text = _decode(content).rstrip("\x1a\x00")
    if found := _CONTROL.search(text, 0, 65_536):
        raise InputError(
            f"this is not a text file (it holds the control code {ord(found[0])}); "
            "save it as CSV or xlsx"
        )
    if "]" in text or ")" in text:
        text = _BARE_INTERVAL.sub(r"\1~\2", text)
    if declared := re.match(r'"?sep=([^\w\r\n"])"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:200_000], decimal)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=[(\[][^\W\d])| +(?=\r?$)", "", text.replace("\t", " "))
    reader = _reader(text, delimiter)
    try:
        columns = stack(reader)
        if reader.line_num > len(columns[0].rows):  # a quote spans lines: is it ever closed?
            reader = _reader(text, delimiter, strict=True)
            for _ in reader:
                pass
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} cannot be read ({error}); look for an unclosed quote above it"
        ) from None
    return Sheet(columns, delimiter)


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(
                f"the file is not valid {encoding} at byte {error.start}; save it again as CSV"
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if re.search(rb"[\x80-\xff]{3}", content[:65_536]):  # whole words outside the Latin alphabet
        from charset_normalizer import from_bytes

        guess = from_bytes(
            content[:65_536], cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]
        ).best()
        if guess and "0,;\n".encode(guess.encoding) == b"0,;\n":
            return content.decode(guess.encoding, errors="replace")
    return content.decode("cp1252", errors="replace")


def _reader(text: str, delimiter: str, strict: bool = False) -> "csv.Reader":
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _records(sample: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from islice(filter(any, _reader(sample, delimiter)), 300)
    except csv.Error:
        return


def _delimiter(sample: str, decimal: str | None) -> str:
    lines = [record[0].strip() for record in _records(sample, _WHOLE_LINE)]
    body = [line for line in lines if re.match(r"[<>≤≥=+\[(-]* ?\.?\d", line)]
    for delimiter in "\t;|, ":
        records = list(_records(sample, delimiter))
        data = [record for record in records if any(map(looks_like_time, record))]
        heads = [record for record in records[:100] if not any(map(looks_like_time, record))]
        wide = sum(len(record) > 1 for record in data)
        has_wide_head = bool(heads) and len(heads[-1]) > 1
        if not wide or (2 * wide < len(data) and not has_wide_head):
            continue
        if delimiter == "," and all(map(_COMMA_NUMBER.fullmatch, body)) and len(body) >= len(data):
            bare = [record for record in data if len(record) > 1]
            if not has_wide_head and _commas_are_in_numbers(bare, len(body), bool(heads), decimal):
                break
        if delimiter == " " and all(map(_SPACED_NUMBER.fullmatch, body)) and len(body) >= len(data):
            # "1 200" is one number, unless every line splits as its header does.
            if wide < len(data) or (
                heads and len(re.sub(r" +[(\[].*", "", " ".join(heads[-1])).split()) < 2
            ):
                break
        return delimiter
    return _WHOLE_LINE


def _commas_are_in_numbers(
    split: list[list[str]], lines: int, headed: bool, decimal: str | None
) -> bool:
    """Whether lines such as 17,88 are one column. They could as well be a time and a status."""
    endings = {record[1].strip() for record in split}
    if decimal or any(len(end) > 1 and end.startswith("0") for end in endings):
        return True
    return not endings <= {"0", "1"} and (headed or len(split) < lines)
