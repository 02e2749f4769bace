"""The open tabs, each with its own upload and its own process."""

import asyncio
from collections import OrderedDict
from dataclasses import dataclass, field

from starlette.concurrency import run_in_threadpool

from raylife.app.worker import Stopped, Worker

_MOST_TABS = 8  # the least used is then let go, and its page sends its data again


@dataclass
class Tab:
    """An upload is held in memory, and never written to disk."""

    upload: tuple[str, bytes] | None = None
    worker: Worker | None = None
    is_told: bool = False  # whether the worker has the upload
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    def stop(self) -> None:
        if self.worker:
            self.worker.stop()
        self.worker, self.is_told = None, False


class Tabs:
    """One process is kept ready, so that neither a new tab nor a cancelled one waits."""

    def __init__(self, folder: str) -> None:
        self._folder, self._spare = folder, Worker(folder)
        self.open: OrderedDict[str, Tab] = OrderedDict()

    def get(self, name: str) -> Tab:
        tab = self.open.setdefault(name, Tab())
        self.open.move_to_end(name)
        while len(self.open) > _MOST_TABS:
            self.close(next(iter(self.open)))
        return tab

    async def call(self, name: str, method: str, *arguments: object) -> object:
        tab = self.get(name)
        async with tab.lock:
            if not tab.worker:
                tab.worker, self._spare = self._spare, Worker(self._folder)
            worker = tab.worker
            try:
                if not tab.is_told:
                    tab.is_told = True
                    await run_in_threadpool(worker.call, "hold", tab.upload)
                return await run_in_threadpool(worker.call, method, *arguments)
            except Stopped:
                if tab.worker is worker:
                    tab.stop()
                raise

    def close(self, name: str) -> None:
        if tab := self.open.pop(name, None):
            tab.stop()

    def close_all(self) -> None:
        for name in [*self.open]:
            self.close(name)
        self._spare.stop()
