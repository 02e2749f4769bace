"""What is kept of a group once its fit is let go: plain values, which travel and can be stored."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import NamedTuple, cast

from raylife.inference.check.warning import Caution
from raylife.kinds.general.groups import Asked, Lead, Line
from raylife.kinds.general.sheets import Entry, Row
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.page import Code, Folded, Front, Picture
from raylife.reporting.workbook import Sheet

FORMAT_VERSION = 1


class Part(NamedTuple):
    """A group's part in the summary, the workbook and the report. With no ``line``, it has no fit.

    ``common`` has what all the groups share, as this one tells it.
    """

    label: str
    line: Line | None = None
    refusal: str = ""
    common: Mapping[str, str] = {}
    row: Row | None = None
    sheets: Sequence[Sheet] = ()
    notes: Mapping[str, str] = {}
    front: Front | None = None


class Finished(NamedTuple):
    """All that a command shows of a group.

    ``record`` is its JSON as text, which is far smaller. ``files`` has the hash of each of its own.
    """

    part: Part
    record: str = ""
    blocks: Sequence[Block] = ()
    figures: Sequence[Mapping[str, object]] = ()
    files: Mapping[str, str] = {}


# A stored group can make nothing but these, so a folder from elsewhere is safe to resume.
_TEXTS = {x.__name__: x for x in (Verdict, Heading)}
_RECORDS: dict[str, type] = {
    x.__name__: x
    for x in (
        *(Finished, Part, Line, Lead, Asked, Caution, Row, Entry, Sheet),
        *(Facts, Listing, Code, Folded, Front, Picture),
    )
}


def dumps(group: Finished) -> str:
    return json.dumps({"format": FORMAT_VERSION, "group": _plain(group)})


def loads(text: str) -> Finished | None:
    """None if it is damaged, or from a newer release, since the group can be fitted again."""
    try:
        stored = json.loads(text)
        found = _typed(stored["group"]) if stored["format"] == FORMAT_VERSION else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return found if isinstance(found, Finished) else None


def _plain(x: object) -> object:
    """Each object of the JSON has one key, which names its type."""
    name = type(x).__name__
    if name in _TEXTS:
        return {name: str(x)}
    if name in _RECORDS:
        names = [f.name for f in fields(x)] if is_dataclass(x) else cast(NamedTuple, x)._fields
        return {name: {key: _plain(getattr(x, key)) for key in names}}
    if isinstance(x, Mapping):
        return {"dict": {key: _plain(value) for key, value in x.items()}}
    if isinstance(x, list | tuple):
        return [*map(_plain, x)]
    return x if x is None or isinstance(x, str | int | float) else str(x)


def _typed(x: object) -> object:
    if isinstance(x, list):
        return [*map(_typed, x)]
    if not isinstance(x, dict):
        return x
    ((name, content),) = x.items()
    if name in _TEXTS:
        return _TEXTS[name](content)
    values = {key: _typed(value) for key, value in content.items()}
    return values if name == "dict" else _RECORDS[name](**values)
