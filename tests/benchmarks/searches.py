"""The cost kernel, one search and one run, at 7 birds."""

import contextlib
import statistics
import tempfile

import gymnasium as gym
import numba
import numpy as np

from controllers import DAMPC, PSO
from vform_env import FlockModel
from vform_env.model import exact_cost, fast_cost, lanes, starts

from . import numpy_cost
from .timing import Ratio, duration, in_turns, timed

FIRST_SEED = 1_000_000


@numba.njit
def _score_blocks(constants, blocks, results):
    for number in range(len(blocks)):
        fast_cost.score_block(constants, blocks[number], results[number])


def kernel():
    """Unrelated random starts in the lanes: the hardest case, since no pair can be skipped."""
    constants, blocks, width = FlockModel().constants, 64, lanes.WIDTH
    x, v = starts.draw(constants, np.arange(blocks * width, dtype=np.uint64), 7)
    present = np.ones(x.shape[:2], bool)
    packed = lanes.buffer(blocks * 7 * fast_cost.ROWS).reshape(blocks, 7, fast_cost.ROWS, width)
    packed[:, :, :4] = np.concatenate([x, v], 2).reshape(blocks, width, 7, 4).transpose(0, 2, 3, 1)
    results = lanes.buffer(blocks * fast_cost.RESULTS).reshape(blocks, -1, width)
    ours, theirs = in_turns(
        lambda: _score_blocks(constants, packed, results),
        lambda: exact_cost.score(constants, x, v, present),
        turns=200,
    )
    exact = exact_cost.score(constants, x, v, present)[:, 0]
    np.testing.assert_allclose(results[:, fast_cost.COST].ravel(), exact, rtol=1e-3)
    return Ratio("Swarm cost kernel", ours / len(x), "the exact numba cost", theirs / len(x), 10)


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


def fly(env, policy, seed):
    """Return the seconds of each decision of one run."""
    observation, _ = env.reset(seed=seed)
    policy.reset(seed)
    times, done = [], False
    while not done:
        seconds, (action, _) = timed(policy.predict, observation)
        observation, _, terminated, truncated, _ = env.step(action)
        times.append(seconds)
        done = terminated or truncated
    return times


def run(runs=50):
    """Medians, since one long run of the paper preset would flatter the ratio."""
    env = gym.make("VFormation-v0")
    policies = DAMPC(env), DAMPC(env, preset="paper")
    fly(env, policies[0], 0)
    flights = [[fly(env, each, FIRST_SEED + run) for each in policies] for run in range(runs)]
    tuned, paper = np.median([[sum(flight) for flight in pair] for pair in flights], axis=0)
    decision = statistics.median(seconds for pair in flights for seconds in pair[0])
    remark = f"median decision {duration(decision)}"
    return Ratio("A tuned DAMPC run", tuned, "our paper preset", paper, 30, remark)
