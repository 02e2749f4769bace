"""A study's rows as tables, with a choice of what goes down and what goes across."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Self

from raylife.files import Json
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.specs import in_words
from raylife.inference.studies.metrics import EXPERIMENT
from raylife.reporting.typeset import best, names, numbers
from raylife.reporting.typeset.grid import Entry, Grid, Line, width
from raylife.reporting.wording import truth_label

type Names = str | Sequence[str] | None

_NAMES: dict[str, Callable[..., str]] = {
    "truth": names.truth,
    "prior": names.prior,
    "quantity": names.quantity,
    "design": names.design,
    "loss": names.loss,
    "at": lambda x: names.math(names.numeral(x)),
    "method": names.method,
    "metric": lambda x: names.capital(names.metric(x)),
}
_ROWS = ("design", "loss", "at", "method")
CONDITIONS = ("effects", "conditions", "given")  # the settings of a study with effects
_LONG_LABEL = 20  # a longer one heads its rows instead of standing beside them


@dataclass(frozen=True)
class Arrangement:
    """What goes in rows and columns. Each value of anything else gets a table of its own."""

    rows: Names = None
    columns: Names = None
    metrics: Names = None
    methods: Names = None

    @classmethod
    def of_keys(cls, keys: object) -> Self:
        valid = [field.name for field in fields(cls)]
        if not isinstance(keys, Mapping):
            raise InputError(f"table must hold some of {', '.join(valid)}; write it as [table]")
        for key in keys.keys() - valid:
            raise unknown("key of [table]", key, valid)
        return cls(**keys)

    def __post_init__(self) -> None:
        for key, given in vars(self).items():
            items = [given] if isinstance(given, str) else given
            is_list = isinstance(items, list | tuple) and all(isinstance(x, str) for x in items)
            if given is not None and not (is_list and items):
                raise InputError(f"a table's {key} must be a list of at least one name")
            object.__setattr__(self, key, items and tuple(items))
        placed = [*(self.rows or ()), *(self.columns or ())]
        for name in placed:
            if name not in _NAMES:
                raise unknown("row or column of a table", name, _NAMES)
            if placed.count(name) > 1:
                raise InputError(f"{name} is twice among a table's rows and columns; keep one")

    def changed(self, **given: Names) -> Self:
        """New rows or columns replace both, since the old ones may clash with them."""
        new = {key: x for key, x in given.items() if x is not None}
        cleared = dict.fromkeys(("rows", "columns")) if new.keys() & {"rows", "columns"} else {}
        return replace(self, **cleared | new)

    def axes(self) -> tuple[list[str], list[str]]:
        free = [x for x in ("metric", "method", "loss", *_NAMES) if x not in (self.rows or ())]
        columns = list(self.columns or free[:1])
        rows = list(self.rows or (x for x in _ROWS if x not in columns))
        return rows + ["at"] * ("at" not in rows + columns), columns


def grids(rows: Sequence[Json], layout: Arrangement, settings: Json) -> list[Grid]:
    """``settings`` has the ``model``, the number of ``replicates`` and the ``level``."""
    barred = best.undercovering(rows, settings["level"])
    for key, wanted in (("metric", layout.metrics), ("method", layout.methods)):
        present = dict.fromkeys(row[key] for row in rows)
        for name in wanted or ():
            if name not in present:
                raise unknown(f"{key} of this study", name, present)
        # The test is the same whatever the method, so only a choice of metrics leaves it out.
        rows = [
            row
            for row in rows
            if not wanted or row[key] in wanted or (key == "method" and _is_of_test(row))
        ]
    tests = [row | dict.fromkeys(("prior", *EXPERIMENT)) for row in rows if _is_of_test(row)]
    rows = [row for row in rows if not _is_of_test(row)]
    places = {key: _order(rows, key) for key in _NAMES}
    for key, wanted in (("metric", layout.metrics), ("method", layout.methods)):
        places[key] = {x: i for i, x in enumerate(wanted)} if wanted else places[key]
    down, across = layout.axes()
    others = [key for key in _NAMES if key not in down + across]
    found = []
    for kind in [rows] if layout.metrics else _kinds(rows):
        for index, group in _split(kind, others, places):
            bold = list(best.best(group, settings["level"], barred))
            found.append((index, _grid(group, down, across, places, bold, settings)))
    tables = [grid for _, grid in sorted(found, key=lambda pair: pair[0][:3])]
    if tests:
        places = {key: _order(tests, key) for key in _NAMES}
        tables.append(_grid(tests, ["design", "truth"], ["metric"], places, [], settings))
    return tables


def _is_of_test(row: Json) -> bool:
    return EXPERIMENT.items() <= row.items()


type _Places = dict[str, dict[Hashable, int]]  # the order of the values of each key


def _value(row: Json, key: str) -> Hashable:
    return truth_label(row[key]) if key == "truth" else row[key]


def _order(rows: Sequence[Json], key: str) -> dict[Hashable, int]:
    known = [row for row in rows if row[key] is not None]
    ordered = sorted(known, key=lambda row: row[key]) if key == "at" else known
    return {x: i for i, x in enumerate(dict.fromkeys(_value(row, key) for row in ordered))}


def _index(row: Json, keys: Iterable[str], places: _Places) -> tuple[int, ...]:
    return tuple(places[key].get(_value(row, key), -1) for key in keys)


def _kinds(rows: Sequence[Json]) -> list[list[Json]]:
    """Estimates apart from intervals, and from what is evaluated at points."""
    by_loss = {"estimate", "bias", "mse"} | {row["metric"] for row in rows if row["loss"]}
    kinds: dict[Hashable, list[Json]] = {}
    for row in rows:
        kind = row["metric"] in by_loss, row["at"] is None, row["metric"] == "frequency"
        kinds.setdefault(kind, []).append(row)
    return list(kinds.values())


def _split(
    rows: Sequence[Json], keys: Sequence[str], places: _Places
) -> Iterator[tuple[tuple[int, ...], list[Json]]]:
    """The rows of each table. One with no loss belongs with every loss."""
    groups: dict[tuple[int, ...], list[Json]] = {}
    for row in rows:
        groups.setdefault(_index(row, keys, places), []).append(row)
    shared = {
        index: [x for x in product(*({i, -1} for i in index)) if x != index and x in groups]
        for index in groups
    }
    for index in sorted(groups.keys() - {x for others in shared.values() for x in others}):
        yield index, [row for x in (*shared[index], index) for row in groups[x]]


def _label(row: Json, key: str, blank: str = "") -> str:
    return blank if row[key] is None else _NAMES[key](row[key])


def _grid(
    rows: list[Json],
    down: list[str],
    across: list[str],
    places: _Places,
    bold: list[Json],
    settings: Json,
) -> Grid:
    varying = [key for key in down if len({_value(row, key) for row in rows}) > 1]
    present = [key for key in down if any(row[key] is not None for row in rows)]
    down = varying or present[-1:]
    across = [key for key in across if any(row[key] is not None for row in rows)]
    lines, columns = (
        dict(sorted({_index(row, keys, places): row for row in rows}.items()))
        for keys in (down, across)
    )
    cells = {
        (_index(row, down, places), _index(row, across, places)): cell
        for row, cell in _cells(rows, bold)
    }
    labels = [tuple(_label(row, key, "–") for key in down) for row in lines.values()]
    skip = len(down) > 1 and max(width(x[0]) for x in labels) > _LONG_LABEL
    body = [
        Line(x[0] if skip else "", x[skip:], tuple(cells.get((i, j), Entry()) for j in columns))
        for i, x in zip(lines, labels, strict=True)
    ]
    heads = [tuple(_label(row, key) for key in across) for row in columns.values()]
    heads = [head if any(head) else (*head[:-1], "–" if across else "Value") for head in heads]
    stubs = tuple(key.capitalize().replace("Truth", "True value") for key in down[skip:])
    caption = _caption(rows, [*down, *across], settings) + _legend(rows, bold, cells.values())
    return Grid(caption, stubs, heads, body)


def _cells(rows: list[Json], bold: list[Json]) -> Iterator[tuple[Json, Entry]]:
    alike: dict[Hashable, list[Json]] = {}
    for row in rows:
        alike.setdefault((row["quantity"], row["metric"]), []).append(row)
    winners = set(map(id, bold))
    for group in alike.values():
        digits = numbers.common_places((x["value"], x["se"]) for x in group if x["value"])
        for row in group:
            if row["value"] is None:
                yield row, Entry("undefined")
                continue
            value, rest, _ = numbers.with_error(row["value"], row["se"], digits)
            rest += f" [{row['undefined']}]" * bool(row["undefined"])
            yield (
                row,
                Entry(value, rest + "†" * (row["verdict"] == "disagrees"), id(row) in winners),
            )


def _caption(rows: list[Json], shown: list[str], settings: Json) -> str:
    fixed = {
        key: _label(row, key)
        for key in _NAMES
        if key not in shown and (row := next((x for x in rows if x[key] is not None), None))
    }
    fixed.pop("metric", None)
    subject = f" for {fixed.pop('quantity')}" if "quantity" in fixed else ""
    model = f"Model: {names.model(settings['model'])}"
    model += f", {fixed.pop('truth')}" if "truth" in fixed else ""
    metrics = dict.fromkeys(row["metric"] for row in rows)
    is_interval = any(
        x in name for name in metrics for x in ("coverage", "width", "lower", "upper")
    )
    sentences = [
        names.capital(in_words(map(names.metric, metrics))) + subject,
        *[f"Intervals are at the {100 * settings['level']:g}% level"] * is_interval,
        model,
        *(f"{key.capitalize()}: {settings[key]}" for key in CONDITIONS if key in settings),
        *(f"{names.capital(key)}: {label}" for key, label in fixed.items()),
        f"Averages of {settings['replicates']:,} replicates, with Monte Carlo standard errors in "
        "parentheses",
    ]
    return ". ".join(sentences) + "."


def _legend(rows: list[Json], bold: list[Json], cells: Iterable[Entry]) -> str:
    marks = "".join(cell.rest for cell in cells)
    sentences = {
        names.MATH: " A power of ten applies to both.",
        "[": " In brackets: the replicates with no value, which the average leaves out.",
        "†": " †: the exact route and MCMC disagree.",
    }
    legend = "".join(text for mark, text in sentences.items() if mark in marks)
    if bold:
        aims = "; ".join(dict.fromkeys(best.AIMS[best.aim(row)] for row in bold))
        twins = {"exact", "mcmc"} <= {row["method"] for row in rows}
        legend += (
            f" Bold: {aims}; marked only where it beats every other estimator on the same samples "
            f"by over two standard errors{' (Exact and MCMC are one estimator)' * twins}."
        )
    return legend
