"""A released id gives the same episode for ever. If a test here fails, the task needs a new id."""

import json
from pathlib import Path

import numpy as np
import pytest

import vform_env
from vform_env._registration import SUITE

PINS = Path(__file__).parents[1] / "data" / "suite_episodes.json"


def episode(name):
    """Some sums over a seeded flight that goes on past any collision, for every fifth step."""
    env, rng = vform_env.parallel_env(task=name), np.random.default_rng(0)
    env.reset(seed=7)
    simulation, birds, rows = env.simulation, env.rules.num_birds, []
    for step in range(env.max_cycles):
        messages = rng.uniform(-1, 1, (1, birds, env.rules.message_size))
        simulation.step(rng.uniform(-0.02, 0.02, (1, birds, 2)), messages)
        reward, terminated, info = simulation.result()
        if step % 5 == 0:
            seen = [simulation.senses.flocks(), simulation.senses.birds()]
            sums = [abs(part.astype(float)).sum() for part in seen]
            rows.append([*sums, reward, terminated, info["score"], info["collisions"]])
    return np.array(rows, float)


@pytest.mark.parametrize("name", SUITE)
def test_the_episode_is_that_of_its_release(name):
    np.testing.assert_allclose(episode(name), json.loads(PINS.read_text())[name], 1e-5, 1e-6)
