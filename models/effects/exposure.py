"""Cumulative exposure by its definition, with none of the arithmetic of the laws that use it."""

from collections.abc import Iterator, Sequence

import numpy as np

from raylife.inference.core.arrays import Numeric, Operand
from raylife.models.families.law import Law

type Definition = tuple[str, Numeric, Numeric]
type Steps = Sequence[tuple[float, Numeric]]  # the duration and the factor on life of each

_MOST_AGES = 12


def of_mission(found: Law, steady: Law, steps: Steps) -> Iterator[Definition]:
    """In the first cycle, and in one by which many units have failed."""
    period, exposure = sum(x for x, _ in steps), sum(x / factor for x, factor in steps)
    life = np.exp(steady.log_age(-1.0)) / exposure
    for cycles in (0, int(np.clip(np.median(np.nan_to_num(life)), 1, 1e6))):
        yield from by_definition(
            "a new unit", found, steady, steps, cycles * period, cycles * exposure
        )


def by_definition(
    unit: str, found: Law, steady: Law, steps: Steps, age: float = 0, exposure: Operand = 0
) -> Iterator[Definition]:
    """That a law is the steady one at the exposure that has built up, part-way through each step.

    The steps begin at ``age``, with some ``exposure`` behind them.
    """
    stride = -(-len(steps) // _MOST_AGES)
    for i, (duration, factor) in enumerate(steps, 1 - len(steps)):
        if i % stride == 0:
            t, x = age + 0.7 * duration, exposure + 0.7 * duration / factor
            wanted = np.log(-steady.logsf(x))
            # Further out, a formula that is written in the plain way has no digits to judge by.
            is_judged = (wanted > -18) & (wanted < 3) & (np.abs(np.log(x)) < 500)
            for name, got, right in (
                ("survival", np.log(-found.logsf(t)), wanted),
                ("density", found.logpdf(t), steady.logpdf(x) - np.log(factor)),
            ):
                yield f"the {name} of {unit} at {t:g}", got, np.where(is_judged, right, np.inf)
        age, exposure = age + duration, exposure + duration / factor
