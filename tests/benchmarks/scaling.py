"""How time and memory grow: with workers, with birds and with the batch."""

import re
import statistics
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import vform_env
from vform_env.evaluation import evaluate

from .probes import FIRST_SEED, fly, step, stepper
from .timing import Ratio, duration, in_turns, medians, timed


def workers(runs=5000):
    def work(count):
        return lambda: evaluate("dampc", runs=runs, seed=FIRST_SEED, workers=count)

    two, one = in_turns(work(2), work(1), turns=3, clock=time.perf_counter)
    return Ratio(f"{runs:,} runs on two workers", two, "on one", one, 1.7)


def _memory(work):
    """The peak that `work` allocates (numba's arrays included), and that of the whole process."""
    status = Path("/proc/self/status")  # getrusage would give the parent's peak
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    resident = f"{int(peak[1]) / 1e3:.0f} MB" if peak else "-"
    tracemalloc.start()
    work()
    return f"{tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB | {resident}"


def _flock_row(birds):
    fly(birds, 0)
    runs = [fly(birds, FIRST_SEED + run)["times"] for run in range(max(5, 1500 // birds))]
    times = [*np.percentile(np.concatenate(runs), [50, 90, 99, 100]), np.mean(list(map(sum, runs)))]
    cells = " | ".join(map(duration, times))
    return f"| {birds} | {len(runs)} | {cells} | {_memory(lambda: fly(birds, FIRST_SEED))} |"


def _batch_row(flocks):
    seconds = statistics.median(step("vector", flocks) for _ in range(4))
    memory = _memory(lambda: stepper.__wrapped__("vector", flocks)())
    return f"| {flocks:,} | {duration(seconds)} | {duration(seconds / flocks)} | {memory} |"


def _local_steps(birds, count=30):
    """Two timers of a step. The birds sense 6 neighbours, and coast from a dense start, or a V."""
    env = vform_env.parallel_env(birds, neighbors=6, terminate_on_goal=False)
    actions = dict.fromkeys(env.possible_agents, np.zeros(2, np.float32))
    v = {"positions": env.rules.model.slots(birds, birds // 2), "velocities": [[1, 0]] * birds}

    def median_step(start):
        env.reset(seed=FIRST_SEED, options=start)
        return statistics.median(timed(env.step, actions)[0] for _ in range(count))

    return [partial(median_step, start) for start in (None, v)]


def _local_row(birds):
    timers = _local_steps(birds)
    times = " | ".join(duration(timer()) for timer in timers)
    return f"| {birds:,} | {times} | {_memory(timers[0])} |"


def _table(heading, row, sizes):
    """Each row comes from a process of its own, so that the peaks do not mix."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(row, sizes))
    heading += " Peak allocated | Whole process |"
    return "\n".join([heading, "|---" * (heading.count("|") - 1) + "|", *rows])


def by_birds():
    heading = "| Birds | Runs | Median decision | 90% | 99% | Slowest | A run |"
    return _table(heading, _flock_row, (7, 15, 31, 50, 70, 100))


def by_batch():
    return _table("| Flocks | A step | Per flock |", _batch_row, (4096, 40960))


def by_local_birds(turns=40):
    """The machine drifts between the rows, so their ratio is also timed in turns."""
    table = _table("| Birds | A step from a start | A step in a V |", _local_row, (10, 102, 1024))
    pairs = zip(_local_steps(1024), _local_steps(102), strict=True)
    start, v = (np.divide(*medians((large,), (small,), turns=turns)) for large, small in pairs)
    return f"{table}\n\n1,024 against 102, in turns: {start:.3g}× from a start, {v:.3g}× in a V"
