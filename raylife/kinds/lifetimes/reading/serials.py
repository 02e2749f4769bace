"""Finds what a table calls its units."""

import numpy as np

from raylife.inference.core.arrays import Cells, Integers
from raylife.kinds.lifetimes.reading.histories import may_name_units
from raylife.kinds.lifetimes.reading.table import AGES, Table
from raylife.models.data.names import UnitNames
from raylife.reading.groups import labels
from raylife.reading.sheet import Column, Index, Type
from raylife.reading.vocabulary import Sense as S

_LONGEST = 100  # characters; a longer cell is a remark


def serial_column(table: Table) -> Column | None:
    """That of ``--id``, or else the likeliest of the unused columns that tell the rows apart."""
    if "id" in table.roles:
        return table.roles["id"]

    def is_named(column: Column) -> bool:
        return column.heading.says(S.SERIAL) and may_name_units(column)

    def is_possible(column: Column) -> bool:
        is_label = may_name_units(column) or column.heading.means(S.LABEL, S.NUMBER)
        return is_named(column) or (is_label and column.type is not Type.DATES)

    def is_distinct(column: Column) -> bool:
        cells = column.take(slice(10_000)).cells()
        filled = cells[cells != ""].tolist()
        least = 0.5 if is_named(column) else 0.9
        is_short = max(map(len, filled), default=0) <= _LONGEST
        return is_short and len({*filled}) > least * max(len(filled), len(cells) / 2)

    found = filter(is_distinct, table.spare(is_possible, kept=True))
    return min(found, key=lambda c: (not is_named(c), c.counts_rows), default=None)


def unit_names(table: Table, column: Column | None, rows: Index, origins: Integers) -> UnitNames:
    """``origins`` says from which of the chosen ``rows`` each row of data came."""
    ages = next(table.roles[role] for role in AGES if role in table.roles)
    serials: Cells | None = None
    if column:
        own = column.take(rows)
        cells = labels(own)[0] if "id" in table.roles else own.cells()
        serials = np.array(cells[origins].tolist(), dtype=str)
    retired = None if table.retired is None else table.retired[rows][origins]
    return UnitNames(ages.rows[rows][origins], serials, retired=retired)
