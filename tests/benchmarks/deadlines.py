"""Tuned DAMPC under `deadline_ms`, as on a core of its own: CPU time stands in for the clock."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from .probes import FIRST_SEED, fly
from .timing import duration

CASES = {7: (200, (0.5, 1, 2, None)), 31: (50, (1, 2, 4, None)), 100: (10, (8, 16, 32, None))}


def by_deadline():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_table).result()


def _table():
    time.perf_counter = time.process_time  # before the controllers are imported
    heading = "| Birds | Deadline | Runs | Success | Collided | Steps | On time | Median decision |"
    lines = [heading, "|---" * 8 + "|"]
    for birds, (count, deadlines) in CASES.items():
        for deadline in deadlines:
            job = "perf_counter", {"deadline_ms": deadline}
            fly(birds, 0, *job)
            runs = [fly(birds, FIRST_SEED + run, *job) for run in range(count)]
            times = np.concatenate([run["times"] for run in runs])
            cells = [birds, f"{deadline} ms" if deadline else "none", count]
            cells += [
                f"{np.mean([run[key] for run in runs]):.2f}" for key in ("success", "collided")
            ]
            cells += [f"{len(times) / count:.1f}"]
            cells += [f"{np.mean(times <= deadline / 1e3):.3f}" if deadline else "–"]
            lines.append(f"| {' | '.join(map(str, cells))} | {duration(np.median(times))} |")
    return "\n".join(lines)
