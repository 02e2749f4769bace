"""Reads life data as people keep it."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict, Unpack

import numpy as np

from raylife import examples
from raylife.inference.questions.asking import as_list
from raylife.models.data.life_data import LifeData
from raylife.models.errors import InputError, unknown
from raylife.models.math import quietly
from raylife.models.specs import as_number
from raylife.reading import sources
from raylife.reading.header import with_header
from raylife.reading.layout import Layout
from raylife.reading.numbers import is_numeric
from raylife.reading.roles import ROLES, Roles, assign, find
from raylife.reading.sheet import Column

MAX_GROUPS = 10_000
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|std\.? ?dev|mttf):?", re.IGNORECASE
)


class Options(TypedDict, total=False):
    """The flags of ``raylife fit`` that say how to read a file."""

    time: str | None
    status: str | None
    lower: str | None
    upper: str | None
    count: str | None
    entry: str | None
    removed: str | None
    suspensions: str | None
    ignore: str | Sequence[str] | None
    failed: str | int | None
    sheet: str | int | None
    decimal: str | None
    zero_before: float | None
    censored_below: int
    censored_above: int


def read(source: Any, *, quiet: bool = False, **options: Unpack[Options]) -> LifeData:
    """Life data from a path, ``"-"``, ``"example:NAME"``, a stream, a DataFrame or a list.

    The options are the flags of ``raylife fit``: ``time``, ``status``, ``lower``, ``upper``,
    ``count``, ``entry``, ``removed``, ``suspensions`` and ``ignore`` name columns; then
    ``failed``, ``sheet``, ``decimal``, ``zero_before``, ``censored_below`` and ``censored_above``.
    Unless ``quiet``, it says on standard error how the file was read.
    """
    (data,) = read_groups(source, (), quiet=quiet, **options).values()
    if isinstance(data, InputError):
        raise data
    return data


@quietly
def read_groups(
    source: Any, by: str | Sequence[str], *, quiet: bool = False, **options: Unpack[Options]
) -> dict[str, LifeData | InputError]:
    """The data of each group, or the error that a group gave. Otherwise as :func:`read`."""
    if extra := options.keys() - Options.__annotations__.keys():
        raise unknown("option", min(extra), Options.__annotations__)
    name = sources.name_of(source)
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    if isinstance(source, str) and source.startswith("example:"):
        example = examples.find(source.removeprefix("example:"))
        source, given = example.content, example.options | given
    if given.get("decimal") not in (None, ".", ","):
        raise InputError(f"the decimal mark must be . or , and not {given['decimal']!r}")
    if as_number(given.get("zero_before", 1), "--zero-before") <= 0:
        raise InputError("--zero-before must be a time above 0")
    with _naming(name):
        keys, flagged = as_list(by), {role: given[role] for role in ROLES if role in given}
        asked_for = {str(column).strip().lower() for column in (*keys, *flagged.values())}
        sheet = with_header(
            sources.load(source, given.get("sheet"), given.get("decimal")), asked_for
        )
        grouping = [find(sheet.columns, key) for key in keys]
        set_aside = grouping + [find(sheet.columns, key) for key in as_list(given.get("ignore"))]
        set_aside += [c for c in sheet.columns if c.name.isdigit() and c.blank.all()]
        open_ = [column for column in sheet.columns if column not in set_aside]
        roles = assign(open_, {role: find(sheet.columns, key) for role, key in flagged.items()})
        failed = str(given["failed"]) if "failed" in given else None
        layout = Layout(sheet, roles, failed, given.get("decimal"), given.get("zero_before"))
        spare = [column for column in open_ if column not in roles.values()]
        _refuse_summaries(spare)
        groups = _groups(grouping) if keys else {"": _own_rows(roles, "time" in flagged, spare)}
    unused = list(map(str, spare))
    remarks = [*sheet.remarks, str(layout), *[f"not used: {', '.join(unused[:8])}"] * bool(unused)]
    results: dict[str, LifeData | InputError] = {}
    for label, rows in groups.items():
        place = f"{name}, {label}" if label else name
        try:
            with _naming(place):
                results[label] = data = layout.data(
                    rows, f"{place}: {'; '.join(remarks)}"
                ).with_censored(
                    below=given.get("censored_below", 0), above=given.get("censored_above", 0)
                )
            if not quiet:
                print(f"{data.source}\n{data}", file=sys.stderr)
        except InputError as error:
            results[label] = error
    return results


def as_data(source: Any) -> LifeData:
    return source if isinstance(source, LifeData) else read(source)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _refuse_summaries(labels: list[Column]) -> None:
    for column in labels:
        last = column.take(slice(-10, None))
        is_summary = [bool(_SUMMARY.fullmatch(cell)) for cell in last.text.tolist()]
        if sum(is_summary) < len(is_summary):
            last.refuse(
                np.array(is_summary), "this row sums up the others, and is not a unit; remove it"
            )


def _own_rows(roles: Roles, chosen: bool, others: list[Column]) -> slice:
    """A chosen column of times may end before other samples that stand beside it."""
    if not (chosen and len(roles) == 1 and any(map(is_numeric, others))):
        return slice(None)
    return slice(int(np.flatnonzero(~roles["time"].blank).max(initial=0)) + 1)


def _groups(columns: list[Column]) -> dict[str, Any]:
    """The rows of each group, in the order in which the groups first appear."""
    found: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.cells().tolist() for column in columns), strict=True)):
        found.setdefault(key, []).append(row)
        if len(found) > MAX_GROUPS:
            raise InputError(f"--by gives more than {MAX_GROUPS:,} groups; choose a coarser column")
    return {
        ", ".join(
            f"{c.name}={value or '(blank)'}" for c, value in zip(columns, key, strict=True)
        ): np.array(rows)
        for key, rows in found.items()
    }
