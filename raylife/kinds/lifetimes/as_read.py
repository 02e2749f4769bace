"""The rows of life data, in a reader's words."""

import numpy as np

from raylife.models.data.life_data import LifeData
from raylife.reading.units import stated_unit
from raylife.reporting.glossary import Glossary
from raylife.reporting.workbook import ROWS, Cell, Sheet, distinct

_STATES = {
    "failed": "failed",
    "right": "still running",
    "left": "failed before",
    "interval": "failed between",
}


def states(data: LifeData) -> list[str]:
    masks = data.rows.masks()
    return np.select([*masks.values()], [_STATES[name] for name in masks], "").tolist()


def rows_as_read(data: LifeData) -> Sheet:
    if not data.count.any():
        return Sheet(ROWS, {})
    names, unit = data.names, stated_unit(data.time_label)[0]
    ages = {
        "Working at age": data.lower,
        "Failed by age": data.upper,
        "Watched from age": np.where(data.entry > 0, data.entry, np.nan),
        **({} if data.cutoff is None else {"Unrecorded after age": data.cutoff}),
    }
    columns: dict[str, list[Cell]] = {
        "Row in the file": [x or None for x in names.rows.tolist()],
        "Serial": names.texts.tolist(),
        "State": [*states(data)],
        "Units": data.count.tolist(),
    }
    for name, x in ages.items():
        columns[Glossary.headed(name, unit)] = [y if y < np.inf else None for y in x.tolist()]
    columns |= {} if data.mode is None else {"Mode": data.mode.tolist()}
    own = {name: x.tolist() for name, x in data.columns.items()}
    return Sheet(ROWS, distinct(columns, own), is_exact=True)
