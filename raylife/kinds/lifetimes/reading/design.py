"""Lays a test's design over the failure times that were read."""

from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, RowError
from raylife.inference.core.specs import Arguments, spec_name, split_spec
from raylife.models.data.life_data import LifeData
from raylife.models.lifetimes.designs.design import MAX_SAMPLE, Design


def designed(data: LifeData, spec: Design | str, has_removed: bool) -> LifeData:
    """``has_removed`` says that the running units came from a column of withdrawals."""
    rows, failed = data.rows, data.lower == data.upper
    if data.count[failed].sum() > MAX_SAMPLE:
        raise InputError(f"--design takes at most {MAX_SAMPLE:,} failures; drop it")
    times = data.lower[failed].repeat(data.count[failed].astype(int))
    allowed = {"failed", "right"} if has_removed else {"failed"}
    if rows.terms() - allowed or not len(times):
        raise InputError(
            f"--design needs failure times alone, but the file already has {data}; drop "
            "--design to fit the rows as they are"
        )
    removed = _withdrawals(data, times) if has_removed else None
    design = _completed(spec, len(times), removed)
    try:
        result = design.data(times)
    except RowError as error:
        raise InputError(f"under {design}, time {error.index + 1}: {error.problem}") from None
    if removed is not None:
        if "removed" not in design.arguments():
            raise InputError(f"the design {design} withdraws no units; --ignore that column")
        unmade = cast(tuple[float, ...], design.arguments()["removed"])[len(removed) :]
        if design.create(design.arguments() | {"removed": removed + unmade}).data(times) != result:
            raise InputError(
                f"the file's withdrawals are not those of {design}; correct one, or leave "
                "removed= out of the design"
            )
    name = design.name if len(str(design)) > 80 else design
    return LifeData(
        result.lower,
        result.upper,
        count=result.count,
        entry=result.entry,
        cutoff=result.cutoff,
        source=f"{data.source}; as {name}: {design.reading}",
        time_label=data.time_label,
        warnings=data.warnings,
    )


def _withdrawals(data: LifeData, times: Floats) -> tuple[float, ...]:
    """At each failure, in rising order."""
    running, ordered = data.upper == np.inf, np.sort(times)
    if len(stray := np.setdiff1d(data.lower[running], ordered)):
        raise InputError(
            f"units leave at {stray[0]:g}, where none failed, which no design allows; drop --design"
        )
    at = ordered.searchsorted(data.lower[running], "right") - 1
    return tuple(np.bincount(at, data.count[running], len(times)).tolist())


def _completed(spec: Design | str, count: int, removed: tuple[float, ...] | None) -> Design:
    """The design, with what the file tells of it where the spec is silent."""
    if not isinstance(spec, str) or not (kind := Design.registry.get(spec_name(spec).lower())):
        return Design.parse(spec)
    if not issubclass(kind, Design):
        raise InputError(
            f"the design {kind.name} is for studies, and says nothing of how failure times were "
            "censored; drop --design, or choose one such as type-ii(n=)"
        )
    told: Arguments = {kind.counted_by: count} if kind.counted_by else {}
    if removed is not None and "removed" in kind.keys() and not kind.may_stop_early:  # noqa: SIM118
        told["removed"] = removed
    return kind.create(told | split_spec(spec, kind.takes_word)[1])
