"""Runs the cells of a study, here or on a Dask cluster, and keeps each as it finishes."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from raylife.api import cluster
from raylife.api.cluster import Scheduler
from raylife.files import Json, make_folder, require_writable, write_text
from raylife.inference.core.errors import InputError
from raylife.inference.core.progress import Progress
from raylife.inference.specification import Specification
from raylife.inference.studies.metrics import FORMAT_VERSION, design_rows, run_cell
from raylife.inference.studies.plan import StudyPlan
from raylife.models.families.offers import HasLife, modes_of


def run(
    plan: StudyPlan, out: Path | None, scheduler: Scheduler | None, progress: Progress
) -> list[Json]:
    """The record of each cell, in the plan's order."""
    paths = [out / "cells" / f"{plan.key(cell)}.json" for cell in plan.cells] if out else []
    if paths:
        make_folder(paths[0].parent, out)
        require_writable(paths[0])
    codes = [plan.code(cell) for cell in plan.cells] if out else []
    records = {i: x for i, path in enumerate(paths) if (x := _finished(path, codes[i]))}
    for i in [i for i, record in records.items() if "design" not in record]:  # of earlier releases
        if _was_simulated_wrongly(Specification.parse(plan.model)):
            del records[i]
        else:  # the seed gives the same samples
            records[i]["design"] = design_rows(plan, plan.cells[i])
    waiting = [i for i in range(len(plan.cells)) if i not in records]
    progress(len(records), len(plan.cells))
    if scheduler is None or not waiting:
        source: Iterator[tuple[int, Json]] = ((i, run_cell(plan, plan.cells[i])) for i in waiting)
    else:
        source = cluster.run(
            partial(_run_one, plan), {i: i for i in waiting}, scheduler, "cells", repr(plan)
        )
    for i, record in source:
        records[i] = record
        if paths:
            write_text(json.dumps(record | {"code": codes[i]}, allow_nan=False), paths[i])
        progress(len(records), len(plan.cells))
    return [records[i] for i in range(len(plan.cells))]


def _run_one(plan: StudyPlan, index: int) -> Json:
    return run_cell(plan, plan.cells[index])


def _was_simulated_wrongly(spec: Specification) -> bool:
    """Earlier releases dropped the causes of failures, and withdrew no unit that cannot fail."""
    return bool(modes_of(spec)) or (isinstance(spec, HasLife) and spec.sources().family.is_limited)


def _finished(path: Path, code: str) -> Json | None:
    """A damaged cell is simply run again. One of an earlier release does not say its code."""
    try:
        record = json.loads(path.read_bytes())
        version = record["format"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} was written by a newer raylife; upgrade, or choose another --out"
            )
        is_whole = record.keys() >= {"results", "boxes", "diagnostics"}
        return record if is_whole and record.pop("code", code) == code else None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        return None
