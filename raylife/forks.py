"""Runs a function on many items, on every core, in copies of this process.

A copy has PyMC imported and its graphs prepared already, shares their memory, and needs nothing
pickled but its results. Copying is safe only on Linux, and only where no other code has threads, so
the command line allows it and a library call does not.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, cast

from raylife.inference.core.cores import THREADS, usable_cores

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_MOST = 8  # processes, each of which comes to hold memory of its own
is_allowed = False


def as_finished[T, R](function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
    """Each item's index and result. One that fails in a copy is run again here, to raise here."""
    left, count = dict(enumerate(items)), min(usable_cores(), _MOST, len(items))
    if is_allowed and sys.platform == "linux" and count > 1:
        for index, result in _in_copies(function, items, count):
            del left[index]
            yield index, result
    yield from ((index, function(item)) for index, item in left.items())


def _in_copies[T, R](
    function: Callable[[T], R], items: Sequence[T], count: int
) -> Iterator[tuple[int, R]]:
    """It ends early if a copy does."""
    from multiprocessing import get_context
    from multiprocessing.connection import wait

    context, waiting = get_context("fork"), iter(range(len(items)))
    pipes: list[Connection] = []
    copies, busy = [], {}

    def employ(pipe: "Connection") -> None:
        if (index := next(waiting, None)) is not None:
            busy[pipe] = index
            pipe.send(index)

    try:
        with suppress(EOFError, OSError):
            for _ in range(count):
                ours, theirs = context.Pipe()
                pipes.append(ours)
                copy = context.Process(target=_serve, args=(function, items, theirs, pipes))
                with theirs:
                    copy.start()
                copies.append(copy)
                employ(ours)
            while busy:
                for pipe in cast("list[Connection]", wait(busy)):
                    index, result = busy.pop(pipe), pipe.recv()
                    employ(pipe)
                    yield index, result
    finally:
        for copy in copies:
            copy.kill()
            copy.join()


def _serve[T](
    function: Callable[[T], object],
    items: Sequence[T],
    pipe: "Connection",
    others: "list[Connection]",
) -> None:
    global is_allowed
    is_allowed, sys.stderr = False, sys.__stderr__ or sys.stderr  # a bar may have taken it over
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    THREADS.set(1)
    for other in others:  # so that the pipe ends if the first process is killed
        other.close()
    try:
        while True:
            pipe.send(function(items[pipe.recv()]))
    finally:
        os._exit(0)
