"""Shows work that lasts: a bar in a terminal or a notebook, and lines in a log."""

import html
import os
import re
import sys
import threading
import time
from contextlib import suppress
from contextvars import ContextVar
from typing import NamedTuple, Protocol, Self

from raylife.inference.core import progress
from raylife.inference.core.progress import Step

PATIENCE = 5.0  # seconds before a log says anything
DELAY = 1.0  # seconds before a bar appears
_TICK = 0.2
_LONGEST_SILENCE = 300.0
_WATCH: ContextVar["Watch | None"] = ContextVar("watch", default=None)


class State(NamedTuple):
    """``preview`` stands above the bar, and goes with it."""

    words: str
    done: int
    total: int
    seconds: float
    preview: str

    @classmethod
    def of(cls, outermost: Step, seconds: float, preview: str) -> Self:
        """The bar follows the outermost step that has a total, and the words name the innermost."""
        path = outermost.path()
        counted = next((x for x in path if x.total > 1), path[0])
        count = f", {counted.done:,} of {counted.total:,}" * (counted.total > 1)
        named = path[0], counted, *path[-2:]
        labels = (x.label + count * (x is counted) for x in path if x in named)
        words = re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", " > ".join(dict.fromkeys(labels)))
        return cls(words, counted.done, counted.total * (counted.total > 1), seconds, preview)


class Display(Protocol):
    def show(self, state: State) -> None: ...

    def close(self) -> None: ...


class _Log:
    """A line each time that the wait has doubled."""

    def __init__(self) -> None:
        self._due = PATIENCE

    def show(self, state: State) -> None:
        if state.seconds >= self._due:
            self._due += min(self._due, _LONGEST_SILENCE)
            with suppress(OSError, ValueError):  # a reader that has left must not end the work
                sys.stderr.write(f"{state.words}: {state.seconds:.0f} s so far\n")
                sys.stderr.flush()

    def close(self) -> None:
        pass


class _Terminal:
    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._live = Live(
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        )

    def show(self, state: State) -> None:
        from rich.console import Group
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        line = Table.grid(padding=(0, 1))
        # The echo of Ctrl-C must not wrap this line, or the first would be left behind.
        room = self._live.console.width - 3
        bar = ProgressBar(state.total or None, state.done, width=(width := min(20, room // 5)))
        words = Text(state.words, no_wrap=True)
        words.truncate(max(room - width - 8, 1), overflow="ellipsis")
        line.add_column(min_width=width)
        line.add_column(min_width=6, justify="right")
        line.add_row(bar, f"{state.seconds:.0f} s", words)
        self._live.start()
        # What has scrolled off the screen could not be erased.
        above = state.preview.splitlines()[: max(self._live.console.height - 2, 0)]
        texts = (Text(x, no_wrap=True, overflow="ellipsis") for x in above)
        self._live.update(Group(*texts, line), refresh=True)

    def close(self) -> None:
        self._live.stop()


class _Notebook:
    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self._handle, self._is_shown = DisplayHandle(), False

    def show(self, state: State) -> None:
        share = f' value="{state.done}" max="{state.total}"' * bool(state.total)
        words = f"{state.seconds:.0f} s {state.words}"
        bundle = {"text/html": f"<progress{share}></progress> {html.escape(words)}"}
        send = self._handle.update if self._is_shown else self._handle.display
        self._is_shown = True
        send(bundle | {"text/plain": words}, raw=True)

    def close(self) -> None:
        if self._is_shown:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _display() -> Display:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else _Log()


class Watch:
    """Looks at an outermost step from a thread of its own, so that the work need not report."""

    def __init__(self, outermost: Step) -> None:
        self._step, self._display, self._preview = outermost, _display(), ""
        self._start, self._ended = time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._in_use = threading.Lock()

    def __enter__(self) -> None:
        self._token = _WATCH.set(self)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()
        self._display.close()
        _WATCH.reset(self._token)

    def _follow(self) -> None:
        pause = min(DELAY, PATIENCE)
        while not self._ended.wait(pause):
            self._show()
            pause = _TICK

    def _show(self) -> None:
        with self._in_use:
            self._display.show(State.of(self._step, time.monotonic() - self._start, self._preview))

    def preview(self, text: str) -> None:
        self._preview = text
        self._show()


def preview(text: str) -> None:
    """Show this at once above a terminal's bar, until the work ends."""
    if watch := _WATCH.get():
        watch.preview(text)


def is_logged() -> bool:
    """Whether progress goes to a log, in which no bar can move."""
    return progress.watcher is Watch and not sys.stderr.isatty()


def silence() -> None:
    """For a process that works for another, which does the showing."""
    progress.watcher = progress.unwatched


if os.environ.get("RAYLIFE_PROGRESS") != "0":
    progress.watcher = Watch
