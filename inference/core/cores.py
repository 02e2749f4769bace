"""Shares array work among the cores. NumPy frees Python's lock while it runs over an array."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context

_WORTH_IT = 0.008  # seconds of work, below which starting threads costs more than it saves
_MOST_THREADS = 3  # any more would wait for the lock


def usable_cores() -> int:
    """A batch queue or a container may allow fewer than the machine has."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


_CORES = min(usable_cores(), _MOST_THREADS)
THREADS = ContextVar("threads", default=_CORES)


def shared[T, R](function: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """The function of each part, in order. The results do not depend on the number of cores."""
    start = time.perf_counter()
    first, rest = [*map(function, parts[:1])], parts[1:]
    count = min(THREADS.get(), len(rest))
    if count < 2 or (time.perf_counter() - start) * len(rest) < _WORTH_IT:
        return [*first, *map(function, rest)]

    def run(part: T) -> R:
        THREADS.set(1)
        return function(part)

    # The context carries NumPy's handling of errors to each thread.
    with ThreadPoolExecutor(count) as threads:
        jobs = [threads.submit(copy_context().run, run, part) for part in rest]
        try:
            return [*first, *(job.result() for job in jobs)]
        finally:
            threads.shutdown(cancel_futures=True)


def slices(size: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, size, step)]
