"""The errors that users see."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Choice:
    """One way to read a file: the ``flags`` to add, what that gives, and the same as keywords."""

    flags: list[str]
    meaning: str
    options: dict[str, object]

    def __getitem__(self, key: str) -> object:
        """As in the JSON."""
        return vars(self)[key]


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy.

    If a file can be read in several ways, ``choices`` has the ``flags`` and the ``meaning`` of
    each, and the same flags as keywords in ``options``.
    """

    choices: Sequence[Choice] = ()


class ImproperPosteriorError(InputError):
    """The prior and the data together do not define a probability distribution."""


class RowError(InputError):
    """A bad row of life data. A reader catches it to name the row as the file numbers it."""

    def __init__(self, index: int, field: str, problem: str) -> None:
        super().__init__(index, field, problem)
        self.index, self.field, self.problem = index, field, problem

    def __str__(self) -> str:
        return f"row {self.index + 1}: {self.problem}"


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest of them."""
    names = list(valid)
    nearest = get_close_matches(name.lower(), names, n=3, cutoff=0.6)
    hint = f"Did you mean {' or '.join(nearest)}?" if nearest else ""
    return InputError(f"unknown {kind} {name!r}. {hint or 'Choose from: ' + ', '.join(names)}")
