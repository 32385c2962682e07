"""Where runs are flown: in this process, on joblib's processes, or on a Dask cluster."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from multiprocessing import resource_tracker

from ... import __version__
from ...checks import whole_number
from ...policy.runner import PolicyError
from ...storage.run import Run
from ..job import Job
from .cluster import cluster_map

MAX_WORKERS = 256

Order = tuple[int, int]
"""The number of a job, and of one of its runs."""
Outcome = tuple[Order, Run | PolicyError]


@dataclass(frozen=True)
class Workers:
    """`count` processes (-1: one for each core), or the Dask scheduler at the address `cluster`."""

    count: int = 1
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.count != -1:
            whole_number("workers (or -1, for one per core)", self.count, 1, MAX_WORKERS)
        if self.cluster is not None and not (
            isinstance(self.cluster, str) and self.cluster.strip()
        ):
            raise ValueError(f"cluster must be like tcp://host:8786, got {self.cluster!r:.80}")
        if self.cluster is not None and self.count != 1:
            raise ValueError("give workers or cluster, not both: a cluster has its own workers")

    def fly(self, jobs: Sequence[Job], orders: Iterable[Order]) -> Generator[Outcome, None, None]:
        """Yield the outcomes as they come. Closing this abandons the rest."""
        if self.cluster is None and self.count == 1:
            return ((order, jobs[order[0]].fly(order[1])) for order in orders)
        function = partial(_fly, __version__, _packed(jobs))
        if self.cluster is not None:
            return cluster_map(self.cluster, function, orders)
        return _process_map(self.count, function, orders)


def _process_map(
    count: int, function: Callable[[Order], Outcome], orders: Iterable[Order]
) -> Generator[Outcome, None, None]:
    import joblib

    pool = joblib.Parallel(
        count, "loky", return_as="generator_unordered", initializer=_serve, initargs=(os.getpid(),)
    )
    with pool, ExitStack() as stack:
        with _deaf_children():
            outcomes = pool((_then_freeze, (function, order), {}) for order in orders)
            stack.callback(_abandon, outcomes)
        yield from iter(partial(next, outcomes, None), None)  # so that only `_abandon` closes it


def _then_freeze(function: Callable[[Order], Outcome], order: Order) -> Outcome:
    outcome = function(order)
    _freeze_once()
    return outcome


# Without psutil, joblib's workers collect all garbage every second. Walking what numba loaded for
# the first run would take a tenth of their time.
_freeze_once = cache(gc.freeze)


def _abandon(outcomes: Generator[Outcome, None, None]) -> None:
    with warnings.catch_warnings(action="ignore"):  # joblib warns that work was left undone
        outcomes.close()


def _packed(jobs: Sequence[Job]) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(list(jobs))
    except (TypeError, RuntimeError, pickle.PicklingError) as error:
        raise ValueError(
            f"the policy cannot be sent to other processes ({error}): pass its class, a function "
            "that builds it, or module:attribute"
        ) from error


@lru_cache(maxsize=2)
def _unpacked(parcel: bytes) -> list[Job]:
    return pickle.loads(parcel)


def _fly(version: str, parcel: bytes, order: Order) -> Outcome:
    if version != __version__:
        raise RuntimeError(f"a worker has vform {__version__}, and its client {version}")
    return order, _unpacked(parcel)[order[0]].fly(order[1])


def _serve(parent: int) -> None:
    """Set up a worker process: it keeps off the result's stream, and ends with its parent."""
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started here ignore Ctrl-C even while they load, and leave it to their parent."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # whose start would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
