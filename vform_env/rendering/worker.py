"""A thread that works while the main one draws."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")


class Worker:
    """Runs functions in turn, always on the same thread, which starts with the first of them.

    The thread is a daemon, unlike a `ThreadPoolExecutor`'s, so Ctrl-C need not wait for a search.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._thread: threading.Thread | None = None

    def submit(self, function: Callable[[], Result]) -> Future[Result]:
        """Start `function()`."""
        if self._thread is None:
            self._jobs = SimpleQueue()
            self._thread = threading.Thread(None, _work, "vform", (self._jobs,), daemon=True)
            self._thread.start()
        future: Future[Result] = Future()
        self._jobs.put((future, function))
        return future

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Return `function(*arguments)`, as run on the worker's thread."""
        if threading.current_thread() is self._thread:
            return function(*arguments)
        return self.submit(partial(function, *arguments)).result()

    def close(self) -> None:
        """Let the thread end once it has finished."""
        self._jobs.put(None)
        self._thread = None


def _work(jobs: SimpleQueue[Any]) -> None:
    for future, function in iter(jobs.get, None):
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)
