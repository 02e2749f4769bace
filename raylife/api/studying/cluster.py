"""Runs the cells of a study on a Dask cluster, whose workers may come and go."""

import pickle
import sys
import sysconfig
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import partial
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import TYPE_CHECKING

from raylife.files import Json
from raylife.inference.core.errors import InputError
from raylife.inference.estimators.estimators import Estimator
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.subjects import Prediction, Quantity
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.metrics import run_cell
from raylife.inference.studies.plan import StudyPlan

if TYPE_CHECKING:
    from distributed import Client, Future
    from distributed.deploy import Cluster

type Scheduler = str | Cluster

PATIENCE = 600  # seconds with no worker; a batch queue can take minutes to start one
_TIMEOUT = 15  # seconds for the cluster to answer
_RESUME = "With --out, the finished cells are kept and the same command resumes"
_NO_SCHEDULER = f"the Dask scheduler was lost; start it again. {_RESUME}"
_REGISTRIES = threading.Lock()  # two studies on one worker may give one name to different classes


def run(plan: StudyPlan, waiting: list[int], scheduler: Scheduler) -> Iterator[tuple[int, Json]]:
    """The index and record of each waiting cell, as it finishes."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install raylife with its extra, as '.[dask]'"
        ) from None
    parcel = _packed(plan)
    try:
        client = Client(scheduler, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler {scheduler}: {error}; check the address"
        ) from None
    with client:
        # Each cell has its own seed, so a lost one gives the same results when it is run again.
        lost = yield from _round(client, parcel, waiting)
        lost = yield from _round(client, parcel, lost)
        failed = []
        for index in lost:  # alone, since a cell that kills its worker takes others with it
            failed += yield from _round(client, parcel, [index])
    if failed:
        raise InputError(
            f"{len(failed):,} of the cells could not finish: each was lost three times. See the "
            f"workers' logs, since they may be short of memory. {_RESUME}"
        )


def _round(
    client: "Client", parcel: bytes, indices: list[int]
) -> Generator[tuple[int, Json], None, list[int]]:
    """Yields the cells that finish, and returns those that were lost."""
    from distributed import KilledWorker

    running = {_live(client).submit(_run_one, parcel, i, pure=False): i for i in indices}
    ended: SimpleQueue[Future] = SimpleQueue()
    for future in running:
        future.add_done_callback(ended.put)
    lost = []
    while running:
        index = running.pop(future := _next(client, ended))
        # Future.result would wait for ever if the last worker left with the result.
        fetch = partial(_live(client).gather, future, asynchronous=True)
        try:
            record = client.sync(fetch, callback_timeout=4 * _TIMEOUT)
        except (CancelledError, KilledWorker, OSError):
            lost.append(index)
        else:
            yield index, record
        future.release()
    return lost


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


def _packed(plan: StudyPlan) -> bytes:
    """The plan, with the code of the user's own pieces, which no worker could import."""
    import cloudpickle

    text = repr(plan).lower()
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
            return cloudpickle.dumps((plan, named))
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


def _run_one(parcel: bytes, index: int) -> Json:
    with _REGISTRIES:
        try:
            plan, named = pickle.loads(parcel)
        except ImportError as error:
            raise InputError(f"on a Dask worker: {error}; install it there too") from None
        for piece in named:  # a class that is unpickled does not register itself
            piece.registry[piece.name] = piece
        return run_cell(plan, plan.cells[index])
