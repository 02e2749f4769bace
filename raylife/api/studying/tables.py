"""A study's rows as tables for a terminal."""

import re
from collections.abc import Sequence
from itertools import groupby

from raylife.files import Json
from raylife.reporting.blocks import Heading, Listing
from raylife.reporting.wording import number, truth_label


def _cell(row: Json) -> str:
    if row["value"] is None:
        return "undefined"
    error = (
        f" ±{number(row['se'], 2)}" if row["se"] and row["se"] > 1e-9 * abs(row["value"]) else ""
    )
    return number(row["value"], 4) + error + f" [{row['undefined']}]" * bool(row["undefined"])


def listings(rows: Sequence[Json], columns: int) -> list[tuple[str, Listing]]:
    """For each truth, prior and quantity: titled tables with at most so many metrics across."""
    groups: dict[tuple[str, str, str, tuple[bool, ...]], list[Json]] = {}
    for row in rows:
        kind = (row["loss"] is None, row["at"] is not None, row["metric"] == "frequency")
        groups.setdefault(
            (truth_label(row["truth"]), row["prior"], row["quantity"], kind), []
        ).append(row)
    found = []
    for (truth, prior, quantity, _), group in groups.items():
        keys = [key for key in ("design", "loss", "at", "method") if group[0][key] is not None]
        lines: dict[tuple[str, ...], dict[str, str]] = {}
        for row in group:
            line = tuple(number(row[key]) if key == "at" else row[key] for key in keys)
            lines.setdefault(line, {})[row["metric"]] = _cell(row)
        metrics = list(dict.fromkeys(row["metric"] for row in group))
        notes = ["[n]: undefined on n replicates, which the average leaves out."] * any(
            row["undefined"] and row["value"] is not None for row in group
        )
        order = {key: list(dict.fromkeys(line[i] for line in lines)) for i, key in enumerate(keys)}
        ordered = sorted(
            lines,
            key=lambda line: [
                float(x) if k == "at" else order[k].index(x)
                for k, x in zip(keys, line, strict=True)
            ],
        )
        for start in range(0, len(metrics), columns):
            across = metrics[start : start + columns]
            body = [
                [*line, *(lines[line].get(metric, "") for metric in across)] for line in ordered
            ]
            found.append(
                (
                    f"{quantity}; truth {truth}; prior {prior}",
                    Listing((*keys, *across), body, across, notes),
                )
            )
    return found


def of_designs(rows: Sequence[Json]) -> Listing:
    """What each test cost, under each truth."""
    metrics = list(dict.fromkeys(row["metric"] for row in rows))
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows:
        lines.setdefault((row["design"], truth_label(row["truth"])), {})[row["metric"]] = _cell(row)
    body = [[*line, *(cells.get(x, "") for x in metrics)] for line, cells in lines.items()]
    return narrowed(Listing(("design", "truth", *metrics), body, metrics))


def narrowed(table: Listing) -> Listing:
    """The same table for a terminal, with each design as a heading."""
    labels = len(table.header) - len(table.numeric)
    rows: list[Sequence[str]] = []
    for design, group in groupby(table.rows, lambda row: row[0]):
        rows.append([Heading(re.sub(r",\s*", ", ", design))])  # so that it wraps between keys
        rows += [[f"  {', '.join(row[1:labels])}", *row[labels:]] for row in group]
    return Listing(
        (", ".join(table.header[1:labels]), *table.numeric), rows, table.numeric, table.notes
    )
