"""Showing how far long work has come: in a notebook, on a terminal, or in a log."""

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from time import monotonic
from typing import Any

Progress = Callable[[int, int], None]
"""Called with how much is done, and the total."""

_SECONDS_BETWEEN_LINES = 10
_SECONDS_BETWEEN_BARS = 0.25


def reporting(progress: Progress | bool | None, unit: str) -> AbstractContextManager[Progress]:
    """Yield a `Progress`: the given one, or for True a bar. None shows a bar in a notebook only."""
    if callable(progress):
        return nullcontext(progress)
    if not isinstance(progress, bool | None):
        raise ValueError(f"progress must be True, False or a function, got {progress!r:.80}")
    if progress is not False and _in_notebook():
        return _notebook_bar(unit)
    return _terminal_bar(unit) if progress else nullcontext(lambda *_: None)


def _in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


@contextmanager
def _notebook_bar(unit: str) -> Iterator[Progress]:
    """Plain HTML, so that it needs no widgets."""
    from IPython.display import display

    def shown(done: int, total: int) -> dict[str, str]:
        text = f"{done:,}/{total:,} {unit}" if total else unit
        bar = f'<progress value="{done}" max="{total or 1}"></progress> {html.escape(text)}'
        return {"text/html": bar, "text/plain": text}

    handle, last = display(shown(0, 0), raw=True, display_id=True), [0, 0]
    update = _seldom(lambda *state: handle.update(shown(*state), raw=True), _SECONDS_BETWEEN_BARS)

    def report(done: int, total: int) -> None:
        last[:] = done, total
        update(done, total)

    try:
        yield report
    finally:
        handle.update(shown(*last), raw=True)


@contextmanager
def _terminal_bar(unit: str) -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    def line(done: int, total: int) -> None:
        print(f"{done:,}/{total:,} {unit}", file=sys.stderr, flush=True)

    console = Console(stderr=True)
    if not console.is_interactive:
        yield _seldom(line, _SECONDS_BETWEEN_LINES)
        return
    columns = bars.BarColumn(), bars.MofNCompleteColumn(), unit, bars.TimeRemainingColumn()
    pace = 1 / _SECONDS_BETWEEN_BARS
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=pace) as bar:
        task = bar.add_task(unit, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _seldom(report: Progress, seconds: float) -> Progress:
    last = monotonic()

    def sometimes(done: int, total: int) -> None:
        nonlocal last
        if monotonic() - last >= seconds:
            last = monotonic()
            report(done, total)

    return sometimes
