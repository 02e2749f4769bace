"""The table of each running unit's chance of failing, whatever the kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from raylife.files import Json, PathLike
from raylife.inference.core.arrays import Cells, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import Result, Unit, finite
from raylife.inference.core.specs import Several, as_list
from raylife.inference.questions.subjects import Prediction, PredictionSpec
from raylife.reporting.blocks import Listing
from raylife.reporting.glossary import Glossary
from raylife.reporting.wording import number
from raylife.reporting.workbook import Sheet, distinct

if TYPE_CHECKING:
    import pandas as pd

MOST_LINES = 1_000_000  # about what a spreadsheet opens
_NAMED = 5  # rows, on the screen and in a report
_CHECK = ("exact", "mcmc", "mcse", "verdict")


def period_among(predict: Several[PredictionSpec]) -> Prediction:
    """The first prediction that counts what happens to the units in the data."""
    for prediction in map(Prediction.parse, as_list(predict)):
        if prediction.unit is Unit.COUNT:
            return prediction
    raise InputError(
        "a unit's chance of failing (--per-unit) needs a period, and none was given; add "
        '--predict "failures(within=...)", or a forecast'
    )


def _plain(cells: Cells) -> list[float | str | None]:
    return [x if x == x else None for x in cells.tolist()]


@dataclass(frozen=True)
class UnitTable:
    """Rows of like units, likeliest first. Make one with `ranked`.

    ``columns`` opens with ``id``, ``age``, ``probability`` and ``count``. ``checks`` has the
    rows that count in a fit's verdict: those that are printed, and a few that are in trouble.
    """

    columns: Mapping[str, Cells]
    meaning: str
    checks: tuple[Result, ...]
    shown: tuple[str, ...] = ()  # further columns of numbers, for the screen

    @classmethod
    def ranked(
        cls,
        meaning: str,
        ids: Cells,
        ages: Floats,
        counts: Floats,
        chances: Sequence[Result],
        further: Mapping[str, Cells],
    ) -> Self:
        """From a value of each for every row. ``meaning`` is a sentence on the probability."""
        chance = np.array([x.value for x in chances], dtype=float)
        # Rounding must not rank units that are equally likely, which keep the order of the data.
        order = np.argsort(-chance.astype(np.float32), kind="stable")
        columns = {"id": ids, "age": ages, "probability": chance, "count": counts.astype(int)}
        taken = {*columns, *_CHECK}
        columns |= {f"x_{name}" if name in taken else name: x for name, x in further.items()}
        for name in _CHECK:
            kind = str if name == "verdict" else float
            columns[name] = np.array([getattr(x, name) for x in chances], dtype=kind)
        verdicts = columns["verdict"][order]
        troubled = (order[verdicts == x][:_NAMED] for x in ("disagrees", "inconclusive"))
        checks = (
            replace(chances[i], quantity=f"failure of unit {ids[i]}")
            for i in dict.fromkeys(np.concatenate([order[:_NAMED], *troubled]).tolist())
        )
        return cls({name: x[order] for name, x in columns.items()}, meaning, tuple(checks))

    @cached_property
    def _lines(self) -> dict[str, Cells]:
        """One for each unit, so that the chances add up to the count's mean, if that many fit."""
        counts: Integers = self.columns["count"].astype(int)
        if counts.sum() > MOST_LINES:
            return dict(self.columns)
        lines = {name: x.repeat(counts) for name, x in self.columns.items()}
        return lines | {"count": np.ones_like(lines["count"])}

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._lines)

    def to_csv(self, path: PathLike | None = None) -> str:
        return Sheet("Unit risk", {k: _plain(x) for k, x in self._lines.items()}).to_csv(path)

    def sheet(self, glossary: Glossary) -> Sheet:
        """With one line for like units, and headers in words."""
        ages = {"age": "Age", "last_repair": "Last repair", "remaining": "Remaining life"}
        ages |= {f"remaining_{x}": f"Remaining life, {x} end" for x in ("lower", "upper")}
        names = {key: glossary.headed(words, glossary.time) for key, words in ages.items()}
        names |= {"id": "Unit", "probability": "Chance of failing", "count": "Units like it"}
        names |= {"repairs": "Repairs", "verdict": "Check"}
        kept = ((k, x) for k, x in self.columns.items() if k not in _CHECK[:-1])
        return Sheet("Unit risk", distinct(*({names.get(k, k): _plain(x)} for k, x in kept)))

    def likeliest(self) -> list[Json]:
        """The first few rows, for the JSON."""
        columns = (_plain(x[:_NAMED]) for x in self.columns.values())
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*columns, strict=True)]

    def listing(self) -> Listing:
        """The likeliest few."""
        ids, ages, chances, counts = ([*self.columns.values()][i] for i in range(4))
        cells = {
            "likeliest to fail": ids[:_NAMED].tolist(),
            "units": [f"{x:,}" for x in counts[:_NAMED].tolist()],
            "age": [number(x) for x in ages[:_NAMED].tolist()],
            "probability": [number(x if x == x else None, 4) for x in chances[:_NAMED].tolist()],
        }
        for name in self.shown:
            cells[name.replace("_", " ")] = [
                number(finite(x), 4) for x in self.columns[name][:_NAMED]
            ]
        if counts[:_NAMED].max() == 1:
            del cells["units"]
        total = int(counts.sum())
        added = number(float(np.nansum(counts.astype(float) * chances.astype(float))), 4)
        note = f"{self.meaning} Over all {total:,} running, the chances add up to {added}."
        if total > max(MOST_LINES, len(counts)):
            note += " For so many, the table has one line for like units, with their count."
        return Listing([*cells], [*zip(*cells.values(), strict=True)], [*cells][1:], [note])
