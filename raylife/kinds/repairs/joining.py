"""An earlier log of repairs and a later one, as one log.

A name that is in both is one system. Its later record counts from the age at which the earlier one
ended, so it may list the whole history again, or only the new repairs.
"""

from dataclasses import replace

import numpy as np

from raylife.fits.origin import shortened_source
from raylife.inference.core.arrays import Flags, Floats, Index
from raylife.inference.core.errors import InputError
from raylife.kinds.general.joining import joined_column, joined_warnings, spelled_as
from raylife.kinds.lifetimes.overlap import same_failures
from raylife.models.repairs.log import RepairLog
from raylife.reading.sheet import counted
from raylife.reading.units import common_clock

_ROUNDING = 1e-9
_REMEDY = (
    "If it is another system, give it another name; otherwise count its age from the same start as "
    "before, or fit one log of all the repairs"
)


def joined(earlier: RepairLog, later: RepairLog) -> RepairLog:
    """In the earlier unit of time, with the earlier systems first."""
    clock = common_clock(earlier.time_label, later.time_label)
    later = replace(
        later,
        system=spelled_as(earlier.system, later.system),
        start=later.start * clock.factor,
        end=later.end * clock.factor,
    )
    ends = dict(zip(*(x.tolist() for x in earlier.systems[:2]), strict=True))
    left = np.array([ends.get(name, 0.0) for name in later.system.tolist()])
    is_new = later.end > left * (1 + _ROUNDING)
    _require_one_history(earlier, later, left, is_new)
    if not is_new.any():
        raise InputError(
            "the new log adds nothing, since the earlier fit watched every system in it up to the "
            "same age; give the later log, or fit this one without the saved fit as --prior"
        )
    added = replace(later, start=np.where(later.start > left * (1 + _ROUNDING), later.start, left))
    added = _rows(added, is_new)
    goes_on = int(np.sum(later.is_last & is_new & (left > 0)))
    file = shortened_source(earlier.source)[0]
    if earlier.is_counted != later.is_counted:
        raise InputError("one log has counts and the other has ages; give --readouts for both")
    both = RepairLog(
        np.r_[earlier.system, added.system],
        np.r_[earlier.start, added.start],
        np.r_[earlier.end, added.end],
        np.r_[earlier.repairs, added.repairs],
        {name: joined_column(name, x, added.columns) for name, x in earlier.columns.items()},
        f"{later.source or 'new data'}; added to the {counted(len(ends), 'system')}"
        f"{f' of {file}' * bool(file)} in an earlier fit, with the record of {goes_on:,} continued",
        clock.label,
        joined_warnings(
            earlier.warnings,
            *later.warnings,
            clock.warning,
            *_repeats(earlier, later, left, is_new),
        ),
        earlier.is_counted,
    )
    _, first, owner = np.unique(both.system, return_index=True, return_inverse=True)
    return _rows(both, np.argsort(first[owner], kind="stable"))


def _rows(log: RepairLog, index: Index) -> RepairLog:
    return replace(
        log,
        system=log.system[index],
        start=log.start[index],
        end=log.end[index],
        repairs=log.repairs[index],
        columns={name: x[index] for name, x in log.columns.items()},
    )


def _require_one_history(earlier: RepairLog, later: RepairLog, left: Floats, is_new: Flags) -> None:
    """``left`` is the age at which the earlier log left each later row's system, or else 0."""

    def called(row: int) -> str:
        return f"system {later.system[row]}" if len({*later.system}) > 1 else "the system"

    order = np.argsort(earlier.system, kind="stable")
    names, rows = earlier.system[order], np.flatnonzero(~is_new & (later.repairs > 0))
    spans = (names.searchsorted(later.system[rows], side) for side in ("left", "right"))
    for row, first, last in zip(rows, *spans, strict=True):
        own = order[first:last]
        had = earlier.repairs[own] @ (np.abs(earlier.end[own] / later.end[row] - 1) < _ROUNDING)
        if had != later.repairs[row]:
            raise InputError(
                f"the new log gives {called(row)} {counted(int(later.repairs[row]), 'repair')} at "
                f"age {later.end[row]:.10g}, but the earlier fit watched it up to age "
                f"{left[row]:.10g} and has {f'{had:g}' if had else 'none'} there. {_REMEDY}"
            )
    # A record with no end row stops at its last repair, which says nothing of the system's age.
    is_younger = later.is_last & (later.repairs == 0) & (later.end < left * (1 - _ROUNDING))
    for row in np.flatnonzero(is_younger).tolist():
        raise InputError(
            f"the new log ends with {called(row)} at age {later.end[row]:.10g}, but in the earlier "
            f"fit it had reached {left[row]:.10g}. {_REMEDY}"
        )


def _repeats(earlier: RepairLog, later: RepairLog, left: Floats, is_new: Flags) -> list[str]:
    found = []
    if again := int(later.repairs[~is_new].sum()):
        found.append(
            f"The new log repeats {counted(again, 'repair')} of the earlier fit. Each was counted "
            "once."
        )
    if (left == 0).any() and same_failures(earlier.spells, _rows(later, left == 0).spells):
        found.append(
            "The new log seems to hold earlier systems under other names, since the same ages at "
            "repair are in both. Those repairs now count twice, which makes the figures too sure. "
            "Give each system one name, or fit the new log without the saved fit as --prior."
        )
    return found
