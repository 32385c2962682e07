"""Each check_LIBRARY.py needs an environment of its own, so only `make integrations` runs them."""

import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from controllers import Coast, PolicyWrapper

EXAMPLES = Path(__file__).parents[2] / "examples/integrations"
SEEDS = range(1_000_000, 1_000_100)


def returns(env, policy):
    """The sum of the rewards of each seed's episode."""
    totals = np.zeros(len(SEEDS))
    for episode, seed in enumerate(SEEDS):
        (observation, _), done = env.reset(seed=seed), False
        while not done:
            action, _ = policy.predict(observation)
            observation, reward, terminated, truncated, _ = env.step(np.ravel(action))
            totals[episode] += reward
            done = terminated or truncated
    return totals


@pytest.fixture
def check_example(tmp_path, monkeypatch):
    """Run an example as a user does. Its agent must be scored, and must earn more than coasting."""
    monkeypatch.chdir(tmp_path)

    def call(name, steps):
        command = [sys.executable, EXAMPLES / name, str(steps)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        table = done.stdout[done.stdout.rindex("Task ") :]
        assert f"{name}:agent" in table and "cannot fly" not in table, table

        example = runpy.run_path(str(EXAMPLES / name))
        env = gym.make(example["TASK"])
        learned = returns(env, PolicyWrapper(example["agent"](env)))
        coasting = returns(env, Coast(env))
        gains = learned - coasting
        margin = 1.984 * gains.std(ddof=1) / np.sqrt(len(gains))  # Student's t, at 95%
        print(f"\n{table}\nreturn {learned.mean():.2f}, coasting {coasting.mean():.2f}")
        print(f"gain {gains.mean():.2f} ± {margin:.2f}")
        assert gains.mean() > margin

    return call
