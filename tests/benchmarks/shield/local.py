"""The local form against policies that try to collide."""

import numpy as np

from .adversaries import Trial

SEED, STEPS = 1_000_000, 60
CASES = (("default", 7, 500), ("default", 31, 200), ("default", 100, 50), ("ρ = 0.2", 31, 100))


def table():
    yield "| Model | Birds | Runs | Collided, `Random` | Collided, ramming |"
    yield "|---|---:|---:|---:|---:|"
    for name, birds, runs in CASES:
        counts = []
        for adversary in ("random", "ram"):
            trial = Trial(name, birds, runs, SEED, local=True, neighbors=6)
            safe, collided = np.swapaxes([trial.step(adversary) for _ in range(STEPS)], 0, 1)
            assert not (safe & collided).any()
            counts.append(collided.any(axis=0).sum())
        yield f"| {name} | {birds} | {runs} | {counts[0]} | {counts[1]} |"
