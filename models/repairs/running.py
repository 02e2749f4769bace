"""Each system's own chance of needing a repair in a period."""

from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import mismatch
from raylife.inference.core.targets import At
from raylife.models.families.remaining import remaining
from raylife.models.life.fleet import Horizon
from raylife.models.repairs.model import RepairProcess, VirtualSpells
from raylife.models.repairs.specification import MINIMAL


class SystemChances:
    """Given the parameters. Up to its next repair, a system is a unit of its virtual age.

    ``cases`` has the case of each system, which it shares with those in the same state.
    """

    def __init__(self, model: RepairProcess, horizon: Horizon) -> None:
        self._spec, self._log, self._horizon = model.spec, model.log, horizon
        is_minimal, systems = model.spec.repair == MINIMAL, model.log.systems
        if horizon.after and not is_minimal:
            raise InputError(
                f"under {model.spec.repair} repair, a system's chance in a later period depends on "
                "the repairs before it; drop after=, or --per-unit"
            )
        since = systems.age - systems.last_repair * (not is_minimal)
        keys = np.column_stack([systems.place, since, systems.age])
        distinct, self.cases = np.unique(keys, axis=0, return_inverse=True)
        self._places, self._since, self._ages = distinct[:, 0].astype(int), *distinct[:, 1:].T

    def __len__(self) -> int:
        return len(self._ages)

    def __call__(self, at: At, case: Integers) -> Floats:
        age, since, (after, within, limit) = self._ages[case], self._since[case], self._horizon
        virtual = since + self._spec.kept(at) * (age - since)
        law = remaining(self._spec.life.laws(at, self._places[case]), virtual + after)
        use = np.minimum(within, limit - age) - after
        return np.where(use > 0, -np.expm1(law.logsf(np.where(use > 0, use, 1.0))), 0.0)

    def breach(self, at: At) -> str | None:
        """That no repair in the period has the likelihood of one more quiet spell in the log."""
        log, (after, within, limit) = self._log, self._horizon
        rows = np.arange(len(log)).repeat(1 + log.is_last)
        is_added = np.r_[False, rows[1:] == rows[:-1]]
        start, end = log.start[rows], log.end[rows]
        longer = replace(
            log,
            system=log.system[rows],
            start=np.where(is_added, end + after, start),
            end=np.where(is_added, np.minimum(end + within, limit).clip(end + after), end),
            repairs=log.repairs[rows] * ~is_added,
            columns={name: x[rows] for name, x in log.columns.items()},
        )
        spells = VirtualSpells.of(self._spec, longer, at)
        wanted = -np.expm1(-spells.expected()[is_added])
        found = self(at, self.cases[:, None])
        slack = 1e-6 * wanted + 1e-11 * (1 + spells.spent()[is_added])
        claim = "a system's chance of no repair is not the likelihood of a quiet spell"
        return mismatch(claim, found, wanted, ~(np.abs(found - wanted) > slack))
