"""A study's samples, and its answers for each, computed again from the seed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.model import Data
from raylife.inference.priors.assignment import PriorSpecs, prior_label
from raylife.inference.studies import replicates
from raylife.inference.studies.design import IN_GROUPS
from raylife.inference.studies.estimated import answer_estimators
from raylife.inference.studies.plan import Cell, StudyPlan
from raylife.reporting.wording import truth_label

if TYPE_CHECKING:
    import pandas as pd

type Truth = str | Mapping[str, float] | None


def _labels(cell: Cell) -> dict[str, str]:
    return {key: str(x) for key, x in cell.labels.items()} | {"truth": truth_label(cell.truth)}


def chosen(plan: StudyPlan, design: object, truth: Truth, prior: PriorSpecs = None) -> list[Cell]:
    """The cells with these labels, where spaces do not count."""
    cells = plan.cells
    if isinstance(design, list | tuple):
        design = IN_GROUPS.join(map(str, design))
    if isinstance(truth, Mapping):
        cells = [cell for cell in cells if truth.items() <= cell.truth.items()] or cells
        truth = None if truth.items() <= cells[0].truth.items() else str(dict(truth))
    for key, x in {
        "design": design,
        "truth": truth,
        "prior": None if prior is None else prior_label(prior),
    }.items():
        labels = [_labels(cell)[key] for cell in cells]
        same = [x is None or label.replace(" ", "") == str(x).replace(" ", "") for label in labels]
        if not any(same):
            choices = "; ".join(dict.fromkeys(labels))
            raise InputError(f"the study has no {key} {x}; choose from: {choices}")
        cells = [cell for cell, is_same in zip(cells, same, strict=True) if is_same]
    return cells


@quietly
def samples(plan: StudyPlan, cells: list[Cell]) -> list[Data]:
    for key in ("design", "truth"):
        if len(labels := dict.fromkeys(_labels(cell)[key] for cell in cells)) > 1:
            raise InputError(
                f"samples come from one {key}; give {key}= one of: {'; '.join(labels)}"
            )
    return [data for batch in replicates.samples(plan, cells[0]) for data in batch.samples]


@quietly
def table(plan: StudyPlan, cells: list[Cell]) -> "pd.DataFrame":
    import pandas as pd

    parts = []
    for cell in cells:
        estimated = answer_estimators(plan, cell)
        for method, values in (replicates.answer_all(plan, cell).values | estimated.values).items():
            for key, x in values.items():
                labels = dict(zip(("quantity", "statistic", "loss", "at"), key, strict=True))
                labels["statistic"] = str(key[1])
                each = {"replicate": range(len(x)), "value": x}
                each["note"] = estimated.notes.get((method, key), "")
                parts.append(pd.DataFrame(_labels(cell) | {"method": method} | labels | each))
    return pd.concat(parts, ignore_index=True)
