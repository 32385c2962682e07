"""The runs of some jobs, in the order of their seeds, wherever each one comes from."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from ... import files
from ...checks import number, whole_number
from ...policy.runner import PolicyError
from ...storage.results import ResultsFile
from ...storage.run import MAX_RUNS, MAX_SEED, Run
from ..job import Job
from .workers import Order, Outcome, Workers

DEFAULT_RUNS = 100

Progress = Callable[[int, int], None]


def checked_runs(runs: int) -> int:
    return whole_number("runs", runs, 1, MAX_RUNS)


def checked_seed(seed: int) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)


def checked_delta(delta: float) -> float:
    return number("delta", delta, 1e-12, 0.5)


@dataclass(frozen=True)
class Schedule:
    """Workers, and perhaps a file that holds earlier runs and takes the new ones."""

    workers: Workers
    file: ResultsFile | None

    def rows(self, jobs: Sequence[Job], runs: int) -> Generator[list[Run], None, None]:
        """Yield run 0 of every job, then run 1, and so on. Close this to stop early."""
        done: list[Any] = [self.file.done(job.settings) if self.file else () for job in jobs]
        stored = [self._stored(index, job) for index, job in enumerate(jobs)]
        orders = ((job, run) for run in range(runs) for job in range(len(jobs)))
        flown = self._flown(jobs, (order for order in orders if order[1] not in done[order[0]]))
        early: dict[Order, Run | PolicyError] = {}

        def fetch(job: int, run: int) -> Run:
            while (job, run) not in early:
                order, outcome = next(stored[job] if run in done[job] else flown)
                early[order] = outcome
            outcome = early.pop((job, run))
            if isinstance(outcome, PolicyError):
                raise outcome
            return outcome

        with closing(flown):
            for run in range(runs):
                yield [fetch(job, run) for job in range(len(jobs))]

    def _stored(self, index: int, job: Job) -> Iterator[Outcome]:
        for run in self.file.stored(job.settings) if self.file else ():
            yield (index, run.seed - run.first_seed), run

    def _flown(
        self, jobs: Sequence[Job], orders: Iterator[Order]
    ) -> Generator[Outcome, None, None]:
        if self.file:
            self.file.prepare()
        with closing(self.workers.fly(jobs, orders)) as outcomes:
            for order, outcome in outcomes:
                if self.file and isinstance(outcome, Run):
                    self.file.append(outcome)
                yield order, outcome


@contextmanager
def scheduled(
    jobs: Sequence[Job], workers: Workers, out: files.PathLike | None
) -> Iterator[Schedule]:
    """Check all that can be checked before the work starts, and open the file."""
    if out is not None:
        files.writable(out)
    for job in jobs:
        job.check()
    allowed = [job.settings for job in jobs]
    with ExitStack() as stack:
        file = None if out is None else stack.enter_context(closing(ResultsFile(out, allowed)))
        yield Schedule(workers, file)
