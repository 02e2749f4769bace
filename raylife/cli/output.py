"""Results go to standard output; progress and warnings go to standard error."""

import errno
import json
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TextIO

from raylife.reporting.blocks import Block

SCHEMA = 1
PATIENCE = 5.0  # seconds of silence

type Advance = Callable[[int, int], None]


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


def show_json(record: Mapping[str, object]) -> None:
    _say(json.dumps({"schema": SCHEMA, **record}, allow_nan=False), sys.stdout)


@contextmanager
def progress(label: str) -> Iterator[Advance]:
    """Shows the time so far, and gives a function of the steps done and their total."""
    with (_bar if sys.stderr.isatty() else _log)(label) as advance:
        yield advance


@contextmanager
def _log(label: str) -> Iterator[Advance]:
    """A line for each tenth of the steps, and one each time that the wait has doubled."""
    ended = threading.Event()

    def tick() -> None:
        waited = 0.0
        while not ended.wait(pause := min(waited or PATIENCE, 300)):
            warn(f"{label}: {(waited := waited + pause):.0f} s so far")

    def advance(done: int, total: int) -> None:
        if 10 * done // total > 10 * (done - 1) // total and done:
            warn(f"{label}: {done} of {total}")

    (ticker := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield advance
    finally:
        ended.set()
        ticker.join()


@contextmanager
def _bar(label: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def written(path: str | None, write: Callable[[str], object]) -> None:
    """Write a file if one was asked for, and say so."""
    if path:
        with progress("writing"):
            write(path)
        warn(f"wrote {path}")
