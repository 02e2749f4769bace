"""Runs a study's cells, or a file's groups, on a Dask cluster whose workers may come and go."""

import io
import pickle
import sys
import sysconfig
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import TYPE_CHECKING

from raylife.inference.core.cores import THREADS
from raylife.inference.core.errors import InputError
from raylife.inference.estimators.estimators import Estimator
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.subjects import Prediction, Quantity
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.reporting.progress import silence

if TYPE_CHECKING:
    from distributed import Client, Future
    from distributed.deploy import Cluster

type Scheduler = str | Cluster

PATIENCE = 600  # seconds with no worker; a batch queue can take minutes to start one
_MOST_SENT = 1000  # items at a time, so that neither end holds them all
_TIMEOUT = 15  # seconds for the cluster to answer
_RESUME = "With --out, finished work is kept and the same command resumes"
_NO_SCHEDULER = f"the Dask scheduler was lost; start it again. {_RESUME}"
_REGISTRIES = threading.Lock()  # two studies on one worker may give one name to different classes


def run[T, R](
    work: Callable[[T], R], items: Mapping[int, T], scheduler: Scheduler, noun: str, specs: str
) -> Iterator[tuple[int, R]]:
    """The key and the result of each item, as it finishes.

    ``noun`` is what the items are called, and ``specs`` has the name of every piece that is used.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install raylife with its extra, as '.[dask]'"
        ) from None
    parcel = _packed(work, specs)
    try:
        client = Client(scheduler, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler {scheduler}: {error}; check the address"
        ) from None
    with client:
        # Each item has its own seed, so a lost one gives the same results when it is run again.
        attempt = partial(_round, client, parcel, items)
        lost = yield from attempt([*items])
        lost = yield from attempt(lost)
        failed = []
        for key in lost:  # alone, since an item that kills its worker takes others with it
            failed += yield from attempt([key])
    if failed:
        raise InputError(
            f"{len(failed):,} of the {noun} could not finish: each was lost three times. See the "
            f"workers' logs, since they may be short of memory. {_RESUME}"
        )


def _round[R](
    client: "Client", parcel: bytes, items: Mapping[int, object], keys: list[int]
) -> Generator[tuple[int, R], None, list[int]]:
    """Yields the items that finish, and returns the keys of those that were lost."""
    from distributed import KilledWorker

    ended: SimpleQueue[Future] = SimpleQueue()
    running: dict[Future, int] = {}
    waiting, lost = iter(keys), list[int]()
    while True:
        for key in islice(waiting, _MOST_SENT - len(running)):
            # As bytes, which Dask does not search for tasks of its own.
            item = pickle.dumps(items[key])
            running[future := _live(client).submit(_run_one, parcel, item, pure=False)] = key
            future.add_done_callback(ended.put)
        if not running:
            return lost
        key = running.pop(future := _next(client, ended))
        # Future.result would wait for ever if the last worker left with the result.
        fetch = partial(_live(client).gather, future, asynchronous=True)
        try:
            result = client.sync(fetch, callback_timeout=4 * _TIMEOUT)
        except (CancelledError, KilledWorker, OSError):
            lost.append(key)
        else:
            yield key, result
        future.release()


def _live(client: "Client") -> "Client":
    if client.status != "running":
        raise InputError(_NO_SCHEDULER)
    return client


def _next(client: "Client", ended: "SimpleQueue[Future]") -> "Future":
    """The next future to end, for as long as there is hope of one."""
    deadline = None
    while True:
        try:
            return ended.get(timeout=1)
        except Empty:
            pass
        if _has_workers(client):
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + PATIENCE
            message = f"the Dask scheduler has no workers; waiting up to {PATIENCE} s for one"
            warnings.warn(message, stacklevel=1)
        elif time.monotonic() > deadline:
            raise InputError(
                f"the Dask scheduler had no workers for {PATIENCE} s; start some with "
                f"`dask worker ADDRESS`. {_RESUME}"
            )


def _has_workers(client: "Client") -> bool:
    try:
        return bool(_live(client).nthreads())
    except OSError:
        raise InputError(_NO_SCHEDULER) from None


def _packed(work: object, specs: str) -> bytes:
    """The work, with the code of the user's own pieces, which no worker could import."""
    import cloudpickle

    text = specs.lower()
    named = [
        piece
        for kind in (Specification, Prior, Loss, Quantity, Prediction, Design, Estimator)
        for name, piece in kind.registry.items()
        if name.lower() in text
    ]
    with ExitStack() as stack:
        for module in filter(_is_local, list(sys.modules.values())):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            # The pieces come first, as a saved fit in the work is opened by their names.
            pickler = cloudpickle.Pickler(parcel := io.BytesIO())
            pickler.dump(named)
            pickler.dump(work)
            return parcel.getvalue()
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"your own code cannot be sent to the Dask workers ({error}); "
                "let it use only values that can be pickled"
            ) from None


def _is_local(module: object) -> bool:
    """Whether a module is the user's own, and not part of Python or of an installed package."""
    if not isinstance(module, ModuleType) or module.__name__ not in sys.modules:
        return False
    file = vars(module).get("__file__") or ""
    is_installed = (
        "site-packages" in file
        or "dist-packages" in file
        or file.startswith(sysconfig.get_path("stdlib"))
    )
    return file.endswith(".py") and not is_installed and module.__name__.split(".")[0] != "raylife"


def _run_one(parcel: bytes, item: bytes) -> object:
    silence()
    THREADS.set(1)  # the cluster shares out the cores
    with _REGISTRIES:
        try:
            unpickler = pickle.Unpickler(io.BytesIO(parcel))
            for piece in unpickler.load():  # a class that is unpickled does not register itself
                piece.registry[piece.name] = piece
            work = unpickler.load()
        except ImportError as error:
            raise InputError(f"on a Dask worker: {error}; install it there too") from None
        return work(pickle.loads(item))
