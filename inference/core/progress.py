"""The steps that are under way, so that a long wait can be named. The front door shows them."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

type Progress = Callable[[int, int], None]  # of the parts that are done, and their total


@dataclass(eq=False)
class Step:
    """``inner`` is the step that it is waiting for. A ``total`` of 0 is unknown."""

    label: str
    done: int = 0
    total: int = 0
    inner: "Step | None" = None

    def advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def follow(self, other: "Step") -> None:
        """Stand for a step of another process."""
        self.label, self.inner = other.label, other.inner
        self.advance(other.done, other.total)

    def path(self) -> list["Step"]:
        inner = self.inner  # another thread may end it
        return [self, *(inner.path() if inner else ())]


def unwatched(_: Step) -> AbstractContextManager[object]:
    return nullcontext()


watcher: Callable[[Step], AbstractContextManager[object]] = unwatched  # of each outermost step
_CURRENT: ContextVar[Step | None] = ContextVar("step", default=None)


@contextmanager
def step(label: str) -> Iterator[Step]:
    """For a block or a function. The label should follow "raylife is"."""
    outer, own = _CURRENT.get(), Step(label)
    token = _CURRENT.set(own)
    try:
        if outer:
            outer.inner = own
        with nullcontext() if outer else watcher(own):
            yield own
    finally:
        _CURRENT.reset(token)
        if outer:
            outer.inner = None


@contextmanager
def counting(label: str, progress: Progress | None = None) -> Iterator[Progress]:
    """A step in parts. A caller's own ``progress`` is told of each too."""
    with step(label) as own:

        def advance(done: int, total: int) -> None:
            own.advance(done, total)
            if progress:
                progress(done, total)

        yield advance


def counted[T](items: Collection[T]) -> Iterator[T]:
    """The items, as the parts of the current step."""
    current = _CURRENT.get()
    for done, item in enumerate(items):
        if current:
            current.advance(done, len(items))
        yield item
