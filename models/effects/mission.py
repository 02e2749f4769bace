"""A duty cycle as conditions, which travel as text: ``20 at volts=8; 4 at volts=12``.

It may be named, as in ``mission duty.csv: 20 at ...``. The steps repeat for ever.
"""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from raylife.inference.core.errors import InputError
from raylife.models.data.profiles import MAX_STEPS
from raylife.models.data.validation import TIME_RANGE
from raylife.models.effects.terms import Value

_LENGTH = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MISSION = re.compile(rf"\s*(?:(mission\b[^=]*?): *)?({_LENGTH} +at +[^=]+=.*)", re.DOTALL)


class Cycle(NamedTuple):
    """A column's value in each step of a mission, and how long each lasts."""

    values: tuple[Value, ...]
    durations: tuple[float, ...]


type Setting = Mapping[str, Value | Cycle]  # of each column with an effect


def written_mission(name: str, steps: Iterable[tuple[float, Mapping[str, str]]]) -> str:
    lines = (
        f"{duration:.15g} at {','.join(f'{column}={x}' for column, x in cells.items())}"
        for duration, cells in steps
    )
    return f"mission {re.sub('[=:]', ' ', name)}".strip() + ": " + "; ".join(lines)


def short_label(conditions: str) -> str:
    """A mission's name, if it has one. Any other conditions stay as they are."""
    found = _MISSION.fullmatch(conditions)
    return found[1] if found and found[1] else conditions


def mission_in(conditions: object) -> list[tuple[float, str]]:
    """The duration and the conditions of each step, if the text is a mission."""
    if not (isinstance(conditions, str) and (found := _MISSION.fullmatch(conditions))):
        return []
    _, *parts = re.split(rf"(?:^|;)\s*({_LENGTH}) +at +", found[2])
    steps = list(zip(map(float, parts[::2]), parts[1::2], strict=True))
    for duration, step in steps:
        if not TIME_RANGE[0] <= duration <= TIME_RANGE[1]:
            raise InputError(
                f"the mission spends {duration:g} at {step}; give each step a duration above 0"
            )
    if len(steps) > MAX_STEPS:
        raise InputError(
            f"the mission has {len(steps):,} steps, and the limit is {MAX_STEPS}; add up the time "
            "that a cycle spends at each stress"
        )
    return steps


def values_in(condition: Value | Cycle) -> tuple[Value, ...]:
    return condition.values if isinstance(condition, Cycle) else (condition,)


def durations_in(setting: Setting) -> tuple[float, ...]:
    """Of the steps of a mission. Steady conditions have none."""
    return next((x.durations for x in setting.values() if isinstance(x, Cycle)), ())


def steps_in(setting: Setting) -> list[dict[str, Value]]:
    """The conditions in each step. Steady conditions are one."""
    return [
        {column: x.values[i] if isinstance(x, Cycle) else x for column, x in setting.items()}
        for i in range(len(durations_in(setting)) or 1)
    ]
