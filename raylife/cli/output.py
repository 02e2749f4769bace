"""Results go to standard output; progress and warnings go to standard error."""

import errno
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from raylife.inference.core.progress import Progress, counting
from raylife.reporting.blocks import Block
from raylife.reporting.progress import is_logged

if TYPE_CHECKING:
    from raylife.reporting.workbook import Sheet

SCHEMA = 1
_OPENINGS = dict.fromkeys((".xlsx", ".xlsm", ".ods", ".docx"), b"PK")
_OPENINGS |= {".xls": b"\xd0\xcf", ".doc": b"\xd0\xcf", ".pdf": b"%PDF"}


def _say(text: str, stream: TextIO) -> None:
    """A reader that has left, such as ``head``, must not cost the files still to be written."""
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        with open(os.devnull, "w") as nowhere:  # or Python's last flush would fail as well
            os.dup2(nowhere.fileno(), stream.fileno())
        # Windows reports a closed pipe as an invalid argument.
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):
            raise


def warn(message: str) -> None:
    _say(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", message), sys.stderr)


def refusal(error: Exception) -> str:
    """The message, and any choices by number."""
    from raylife.reading.choices import command_line

    choices = getattr(error, "choices", ())
    lines = (
        f"{i:3}  {command_line(x.flags)}\n       {x.meaning}" for i, x in enumerate(choices, 1)
    )
    return "\n".join([str(error), *["Add one of these:"] * bool(choices), *lines])


def caution(messages: Iterable[str], shown: bool) -> None:
    """Warn, unless the results have ``shown`` the same words on this screen."""
    for message in () if shown and sys.stdout.isatty() else messages:
        warn(f"warning: {message}")


def show(blocks: Sequence[Block], gap: bool = False) -> None:
    from rich.console import Console

    from raylife.reporting import terminal

    if gap:
        _say("", sys.stdout)
    if sys.stdout.isatty():
        terminal.write(blocks, Console())
    else:
        _say(terminal.as_text(blocks), sys.stdout)


def show_json(record: Mapping[str, object], groups: Sequence[str] | None = None) -> None:
    """Any ``groups`` are JSON already, since thousands would fill the memory as objects."""
    opening = json.dumps({"schema": SCHEMA})[:-1]
    listed = "" if groups is None else f', "groups": [{", ".join(groups)}]'
    _say(f"{opening}{listed}, {json.dumps(record, allow_nan=False)[1:]}", sys.stdout)


@contextmanager
def progress(label: str, is_counted: bool = True) -> Iterator[Progress]:
    """Gives a function of the steps done and their total. A log gets a line for each tenth."""

    def log(done: int, total: int) -> None:
        if is_logged() and done and 10 * done // total > 10 * (done - 1) // total:
            warn(f"{label}: {done} of {total}")

    with counting(label, log if is_counted else None) as advance:
        yield advance


def written(path: str | None, write: Callable[[str], object], quiet: bool = False) -> None:
    """Write a file if one was asked for, and say so."""
    if not path:
        return
    with nullcontext() if quiet else progress("writing"):
        write(path)
    if quiet:
        return
    warn(f"wrote {path}")
    if opening := _OPENINGS.get(Path(path).suffix.lower()):
        with open(os.path.expanduser(path), "rb") as file:
            if not file.read(4).startswith(opening):
                warn(
                    f"warning: {path} is not what its name says, and may not open. --xlsx writes "
                    "a workbook, and a browser prints the page of --report as a PDF"
                )


def typed_command(chosen_seed: int | None = None) -> str:
    from raylife.reading.choices import command_line

    seed = [] if chosen_seed is None else ["--seed", str(chosen_seed)]
    return command_line(["raylife", *sys.argv[1:], *seed])


def require_outputs(xlsx: str | None, *others: str | None, source: str | None = None) -> None:
    from raylife.files import require_harmless
    from raylife.reporting.workbook import require_named

    require_named(xlsx)
    require_harmless([xlsx, *others], source)


def write_workbook(path: str | None, sheets: Callable[[], Iterable["Sheet"]]) -> None:
    """With the command, for a result that does not keep it."""
    from raylife.fits.origin import command_of
    from raylife.reporting import workbook

    command = workbook.Sheet.about([("Command", command_of({"command": typed_command()}))])
    written(path, lambda path: workbook.write([command, *sheets()], path))
