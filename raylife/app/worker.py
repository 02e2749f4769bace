"""A process for each tab, so that tabs share nothing and any work can be stopped at once."""

import multiprocessing
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection

from raylife.inference.core.errors import InputError

_WARM = "raylife.app.warm"


class Stopped(Exception):
    """The work was cancelled, or its process died."""


class Fault(Exception):
    """A fault in raylife, and not in what it was given."""


def context() -> multiprocessing.context.BaseContext:
    """On Linux, PyMC is loaded once and each process is a copy. Elsewhere copies are unsafe."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    multiprocessing.set_forkserver_preload([_WARM])
    return multiprocessing.get_context("forkserver")


def _work(pipe: Connection, folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops it
    import_module(_WARM)
    from raylife.app.desk import Desk
    from raylife.reporting.progress import silence

    silence()
    desk = Desk(lambda *step: pipe.send(("step", step)), folder)
    with suppress(EOFError, BrokenPipeError):
        while True:
            method, arguments = pipe.recv()
            try:
                reply = "done", getattr(desk, method)(*arguments)
            except InputError as error:
                reply = "refused", str(error)
            except MemoryError:
                reply = "refused", "there is not enough memory; merge equal rows with a count"
            except Exception as error:
                traceback.print_exc()
                reply = "fault", f"{type(error).__name__}: {error}"
            pipe.send(reply)


class Worker:
    """``step`` is what it is doing, with how many are done of how many."""

    def __init__(self, folder: str) -> None:
        self.step: tuple[str, int, int] = ("Starting", 0, 0)
        self._pipe, theirs = context().Pipe()
        self._process = context().Process(target=_work, args=(theirs, folder), daemon=True)  # type: ignore[attr-defined]
        self._is_stopped = False
        # The first start waits for PyMC, and nothing else should wait with it.
        self._starting = threading.Thread(target=self._start, args=(theirs,), daemon=True)
        self._starting.start()

    def _start(self, theirs: Connection) -> None:
        with theirs:
            self._process.start()
        if self._is_stopped:
            self._process.kill()

    def call(self, method: str, *arguments: object) -> object:
        """It blocks until the reply, or until `stop`."""
        self._starting.join()
        try:
            self._pipe.send((method, arguments))
            while (reply := self._pipe.recv())[0] == "step":
                self.step = reply[1]
        except (EOFError, OSError):
            raise Stopped from None
        if reply[0] != "done":
            raise (InputError if reply[0] == "refused" else Fault)(reply[1])
        return reply[1]

    def stop(self) -> None:
        self._is_stopped = True
        if self._process.pid:
            self._process.kill()
