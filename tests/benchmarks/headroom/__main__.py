"""What is reachable on the suite, by planners that know more or take far longer than any policy.

Run `python -m tests.benchmarks.headroom [RUNS] [TASK ...]`. Scores come from the real environments,
on the benchmark's seeds.
"""

import sys
import time

import gymnasium as gym
import numpy as np
from scipy import stats

from controllers import Heuristic

from .clairvoyant import clairvoyant
from .optimiser import optimised

FIRST_SEED = 1_000_000


def central(env, seed):
    """Reads the whole flock, which a local policy cannot."""
    policy = Heuristic(env)
    return lambda observation: policy.predict(observation)[0]


PLANNERS = {
    "VFormationStorm-v0": clairvoyant,
    "VFormationLocal-v0": central,
    "VFormationCourse-v0": optimised,
}


def score(env, planner, seed):
    observation, _ = env.reset(seed=seed)
    act, ended = planner(env, seed), False
    while not ended:
        observation, _, terminated, truncated, info = env.step(act(observation))
        ended = terminated or truncated
    return info["score"]


def main(runs="30", *names):
    print("| Task | Planner | Score | 95% interval | Seconds a run |\n|---|---|---|---|---|")
    for name in names or PLANNERS:
        env, began = gym.make(name), time.process_time()
        scores = [score(env, PLANNERS[name], FIRST_SEED + run) for run in range(int(runs))]
        seconds = (time.process_time() - began) / len(scores)
        low, high = stats.bootstrap((scores,), np.mean, method="percentile").confidence_interval
        cells = f"{np.mean(scores):.2f} | {low:.2f} to {high:.2f} | {seconds:.1f}"
        print(f"| {name} | {PLANNERS[name].__name__} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
