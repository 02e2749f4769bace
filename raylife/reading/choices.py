"""Where a file allows several readings, each is run, and those that work are offered.

Any step may raise `Undecided` with the flags that would settle it. Nothing else is needed to get
complete choices: a later doubt under one alternative simply branches again.
"""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice

from raylife.inference.core.errors import Choice, InputError
from raylife.inference.core.specs import as_list

type Flags = Mapping[str, object]  # by their names in Python

_MOST_CHOICES, _MOST_RUNS = 12, 80
# What one of cmd, PowerShell and a POSIX shell would not leave alone between double quotes.
UNQUOTABLE = re.compile(r"[$`\"%!“”\x00-\x1f]|\\\\|\\$")


class Undecided(InputError):
    """The message says what is open, and each of the ``alternatives`` settles it one way."""

    def __init__(self, message: object, alternatives: Iterable[Flags]) -> None:
        super().__init__(str(message))
        self.alternatives = list(alternatives)


def arguments(flags: Flags) -> list[str]:
    found = []
    for name, value in flags.items():
        for x in as_list(value):
            found += [f"--{name.replace('_', '-')}", *[_written(x)] * (x is not True)]
    return found


def _written(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def command_line(words: Iterable[str]) -> str:
    """As cmd, PowerShell and a POSIX shell all read it, wherever one spelling can serve them."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"--[a-z-]+|\w[\w./:=+-]*|\.", word):
            return word
        is_portable = sys.platform == "win32" or not UNQUOTABLE.search(word)
        return '"{}"'.format(word.replace('"', '\\"')) if is_portable else shlex.quote(word)

    return " ".join(map(quoted, words))


def settled[T](read: Callable[[Flags], T], given: Flags, meaning: Callable[[T, Flags], str]) -> T:
    """The one reading, or else an `InputError` with every choice that has been run."""
    try:
        return read(given)
    except Undecided as doubt:
        error, open_ = InputError(str(doubt)), doubt
    runs, found = iter(range(_MOST_RUNS)), list[T]()

    def readings(added: Flags, doubt: Undecided) -> Iterator[tuple[Flags, T]]:
        for alternative, _ in zip(doubt.alternatives, runs, strict=False):
            if (more := joined(added, alternative)) == added:
                continue
            try:
                result = read(joined(given, more))
            except Undecided as later:
                yield from readings(more, later)
            except InputError:
                continue
            else:
                if result not in found:
                    found.append(result)
                    yield more, result

    error.choices = [
        Choice(arguments(flags), meaning(result, flags), dict(flags))
        for flags, result in islice(readings({}, open_), _MOST_CHOICES)
    ]
    raise error


def joined(first: Flags, second: Flags) -> Flags:
    """Columns to ignore add up, and any other flag keeps its first value."""
    ignored = [*dict.fromkeys(as_list(first.get("ignore")) + as_list(second.get("ignore")))]
    return {**first, **second, **first} | ({"ignore": ignored} if ignored else {})
