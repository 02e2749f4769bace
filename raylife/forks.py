"""Puts every core to work, in copies of this process.

A copy has whatever this one has imported and prepared, shares its memory, and needs nothing
pickled but its results. Copying is safe only on Linux, and only where no other code has threads, so
the command line allows it and a library call does not.
"""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, cast

from raylife.inference.core.cores import THREADS, usable_cores
from raylife.inference.core.progress import Step, step

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

_MOST = 8  # processes, each of which comes to hold memory of its own
_TICK = 0.2  # seconds between reports of progress
is_allowed = False


def spare_cores() -> int:
    """How many copies can work beside this process."""
    return min(usable_cores(), _MOST) - 1 if is_allowed and sys.platform == "linux" else 0


@dataclass(frozen=True)
class _Outcome[R]:
    """A copy's warnings wait for the first process, since they would break into its bar."""

    result: R
    messages: list[str]

    def told(self) -> R:
        for message in self.messages:
            warnings.warn(message, stacklevel=2)
        return self.result


def _outcome[R](function: Callable[[], R]) -> _Outcome[R]:
    with warnings.catch_warnings(record=True) as caught:
        return _Outcome(function(), [str(x.message) for x in caught])


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until a copy is whole, and so can be ended."""
    caught: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if caught:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def aside[R](function: Callable[[], R]) -> Iterator[Callable[[], R]]:
    """Begins a function in a copy, and gives another that waits for its result.

    If it fails in the copy, it is run again here, to raise here.
    """
    from multiprocessing import get_context

    context = get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    copy = context.Process(target=_report, args=(function, theirs, ours))

    def result() -> R:
        with step("waiting for the other core") as waiting, suppress(EOFError, OSError):
            while isinstance(news := ours.recv(), Step):
                waiting.follow(news.inner or waiting)
            return cast(_Outcome[R], news).told()
        return function()

    with ours:
        try:
            with theirs, suppress(OSError), _uninterrupted():
                copy.start()
            yield result
        finally:
            if copy.pid:
                copy.kill()
                copy.join()


def _report(function: Callable[[], object], pipe: "Connection", other: "Connection") -> None:
    """Sends how far it has come, and at last the result."""
    _become_copy([other])
    try:
        with step("") as own:
            job = futures.ThreadPoolExecutor(1).submit(copy_context().run, _outcome, function)
            while not futures.wait([job], _TICK).done:
                pipe.send(own)
        pipe.send(job.result())
    finally:
        os._exit(0)


def as_finished[T, R](function: Callable[[T], R], items: Sequence[T]) -> Iterator[tuple[int, R]]:
    """Each item's index and result. One that fails in a copy is run again here, to raise here."""
    left, count = dict(enumerate(items)), min(spare_cores() + 1, len(items))
    if count > 1:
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

    gc.freeze()  # a collection writes to every object, and so ends the sharing of its page
    try:
        with suppress(EOFError, OSError):
            for _ in range(count):
                ours, theirs = context.Pipe()
                pipes.append(ours)
                copy = context.Process(target=_serve, args=(function, items, theirs, pipes))
                with theirs, _uninterrupted():
                    copy.start()
                    copies.append(copy)
                employ(ours)
            while busy:
                for pipe in cast("list[Connection]", wait(busy)):
                    index, result = busy.pop(pipe), pipe.recv()
                    employ(pipe)
                    yield index, result.told()
    finally:
        gc.unfreeze()
        for copy in copies:
            copy.kill()
            copy.join()


def _serve[T](
    function: Callable[[T], object],
    items: Sequence[T],
    pipe: "Connection",
    others: "list[Connection]",
) -> None:
    _become_copy(others)
    THREADS.set(1)
    try:
        while True:
            pipe.send(_outcome(partial(function, items[pipe.recv()])))
    finally:
        os._exit(0)


def _become_copy(others: "list[Connection]") -> None:
    global is_allowed
    is_allowed, sys.stderr = False, sys.__stderr__ or sys.stderr  # a bar may have taken it over
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for other in others:  # so that the pipe ends if the first process is killed
        other.close()
