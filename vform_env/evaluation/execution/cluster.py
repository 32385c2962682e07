"""An unordered map over a Dask cluster.

joblib has a Dask backend too, but it waits for ever on a task that Dask has given up, and works
locally when the cluster has one thread.
"""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice
from time import perf_counter
from typing import Any

from ...plugins import explain

_PATIENCE = 10  # seconds, for a scheduler to answer and for its first worker to appear
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 500


def cluster_map(
    address: str, function: Callable[[Any], Any], items: Iterable[Any]
) -> Generator[Any, None, None]:
    """Yield `function(item)` for each item, as it ends. Dask repeats the work of a lost worker."""
    items, size = iter(items), 1
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise OSError(f"the cluster has no workers: start `dask worker {address}`") from None
        pending = as_completed(loop=client.loop)
        try:
            _require_vform(client)
            while True:
                # Workers come and go. Two batches for each thread keep them all busy.
                room = 2 * max(1, sum(client.nthreads().values())) - pending.count()
                for _ in range(room):
                    if batch := list(islice(items, size)):
                        pending.add(client.submit(_timed, function, batch, pure=False))
                if pending.is_empty():
                    return
                for future in pending.next_batch():
                    results, seconds, failure = future.result()
                    fitting = int(len(results) * _BATCH_SECONDS / max(seconds, 1e-6))
                    size = max(1, min(fitting, 2 * size, _LARGEST_BATCH))
                    yield from results
                    if failure:
                        raise RuntimeError(f"one of the cluster's workers failed: {failure}")
        except KilledWorker:
            raise RuntimeError("one run has ended several of the cluster's workers") from None
        except (CancelledError, OSError):
            raise OSError(f"lost the connection to the Dask scheduler at {address}") from None


def _timed(function: Callable[[Any], Any], batch: list[Any]) -> tuple[list[Any], float, str | None]:
    """A failure is returned: raised, a worker's OSError would pass for a lost connection."""
    started, results, failure = perf_counter(), [], None
    try:
        for item in batch:
            results.append(function(item))
    except Exception as error:
        failure = explain(error)
    return results, perf_counter() - started, failure


def _require_vform(client: Any) -> None:
    """The scheduler unpickles the work too."""
    found = {"the scheduler": client.run_on_scheduler(find_spec, "vform_env")}
    found |= client.run(find_spec, "vform_env", on_error="ignore")
    if lacking := [place for place, spec in found.items() if spec is None]:
        raise ImportError(
            f"vform is not installed on {', '.join(lacking)}: a cluster needs it on the scheduler "
            "and on every worker"
        )


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise ImportError(
            "a cluster needs Dask. In vform's folder: pip install '.[cluster]'"
        ) from None
    with silence_logging_cmgr(logging.CRITICAL):  # its failures reach the caller as errors
        try:
            resolve_address(address)  # a client that fails on this takes long to clean up
            client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            yield client
