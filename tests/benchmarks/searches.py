"""One search and one run, at 7 birds."""

import contextlib
import tempfile

import gymnasium as gym
import numpy as np

from controllers import PSO
from vform_env import FlockModel

from . import numpy_cost
from .probes import FIRST_SEED, fly
from .timing import Ratio, timed


def search(particles=640, iterations=50, horizon=3):
    """Both fly every particle for every iteration. Ours must also avoid collisions."""
    env, model = gym.make("VFormation-v0", goal_cost=0), FlockModel()
    effort = {"particles": particles, "iterations": iterations, "patience": iterations}
    policy = PSO(env, 0, preset="paper", horizon=horizon, **effort)
    policy.predict(env.reset(seed=0)[0])

    def ours(observation):
        policy.reset()
        policy.predict(observation)
        assert policy.decision.evaluations == particles * iterations
        return policy.decision.lookahead_cost

    def theirs(observation):
        from pyswarms.single import GlobalBestPSO

        x, v = observation.astype(float).reshape(-1, 4).view(complex).T
        assert np.isclose(numpy_cost.cost(model, x[None], v[None]), info["cost"], rtol=1e-4)
        box, weights = np.ones(2 * horizon * len(x)), {"c1": 1.49, "c2": 1.49, "w": 0.6}
        swarm = GlobalBestPSO(particles, len(box), weights, (-box, box), bh_strategy="nearest")
        return swarm.optimize(
            lambda points: numpy_cost.cost_after(model, x, v, points), iterations, verbose=False
        )[0]

    rows = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # pyswarms writes a log
        for seed in range(FIRST_SEED, FIRST_SEED + 20):
            observation, info = env.reset(seed=seed)
            rows.append((*timed(ours, observation), *timed(theirs, observation)))
    our_time, our_cost, their_time, their_cost = np.median(rows, axis=0)
    worse = "MISSED: " if our_cost > their_cost else ""
    remark = f"{worse}median J {our_cost:.2f} against {their_cost:.2f}"
    return Ratio("One swarm search", our_time, "pyswarms", their_time, 30, remark)


def run(runs=50):
    """Medians, since one long run of the paper preset would flatter the ratio."""
    presets = [{"preset": name} for name in ("tuned", "paper")]
    seeds = [0, *range(FIRST_SEED, FIRST_SEED + runs)]  # the first loads the kernels
    times = [[sum(fly(7, seed, settings=each)["times"]) for each in presets] for seed in seeds]
    tuned, paper = np.median(times[1:], axis=0)
    return Ratio("A tuned DAMPC run", tuned, "our paper preset", paper, 30)
