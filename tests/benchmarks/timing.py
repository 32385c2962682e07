"""Timing two things in turns, so that both meet the same machine."""

import os
import statistics
import time
from typing import NamedTuple

from llvmlite import binding

AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}


def has_avx512():
    """Whether kernels are compiled for it."""
    return "NUMBA_CPU_NAME" not in os.environ and binding.get_host_cpu_features().get("avx512f")


def machine():
    features = binding.get_host_cpu_features()
    widest = "AVX-512" if has_avx512() else "AVX2" if features.get("avx2") else "no AVX2"
    return f"{binding.get_host_cpu_name()}, {os.cpu_count()} CPUs, {widest}"


class Ratio(NamedTuple):
    what: str
    ours: float
    peer: str
    theirs: float
    bar: float
    remark: str = ""

    def row(self):
        ratio = self.theirs / self.ours
        verdict = "; ".join(filter(None, ["MISSED" if ratio < self.bar else "", self.remark]))
        cells = (self.what, duration(self.ours), self.peer, duration(self.theirs))
        return f"| {' | '.join(cells)} | {ratio:.3g}× | {self.bar:g}× | {verdict} |"


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def timed(function, *arguments, clock=time.process_time):
    """Return the seconds that a call took, by default of CPU time, and its result."""
    start = clock()
    result = function(*arguments)
    return clock() - start, result


def medians(*jobs, turns):
    """The median answer to each (function, *arguments), in turns, after one that warms it up."""
    answers = [[run(*job) for run, *job in jobs] for _ in range(turns + 1)]
    return [statistics.median(column) for column in zip(*answers[1:], strict=True)]


def in_turns(*functions, turns, clock=time.process_time):
    """The median seconds of each function, after one call that warms it up."""

    def seconds(function):
        return timed(function, clock=clock)[0]

    return medians(*((seconds, function) for function in functions), turns=turns)
