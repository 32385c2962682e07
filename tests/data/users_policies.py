"""Policies and tasks as users write them. Tests copy this file into a folder as mine.py."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controllers import Slots
from vform_env import Decision, Disturbance, FlockModel, FlockTask, Mark, Outcome


class Still:
    def __init__(self, env, seed=None):
        self.size = env.action_space.shape[0]

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return np.zeros(self.size), state


class Terse:
    def predict(self, observation):
        return np.zeros((len(observation) // 4, 2))


def still(obs):
    return [0] * (len(obs) // 2)


def make(env):
    return Still(env)


ready = Terse()


class Chatty(Slots):
    def predict(self, observation):
        print("thinking")
        return super().predict(observation)


class Shaky(Slots):
    """Its outcome depends on its seed, and it succeeds in some runs only."""

    def __init__(self, env, seed=None, noise=0.03):
        super().__init__(env, seed)
        self.noise = noise

    def predict(self, observation):
        action, _ = super().predict(observation)
        return action + self.rng.normal(0, self.noise, action.shape)


class Gated(Shaky):
    """From seed 10 on, it waits for as long as the file `closed` exists."""

    def __init__(self, env, seed=None):
        super().__init__(env, seed)
        while seed >= 10 and Path("closed").exists():
            Path(f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)


class Faulty(Still):
    def __init__(self, env, seed=None, fault="raise"):
        super().__init__(env)
        self.fault = fault if seed == 3 and not Path("mended").exists() else None

    def predict(self, observation):
        if self.fault == "raise":
            raise KeyError("wing")
        if self.fault == "exit":
            raise SystemExit(0)
        wrong = {"nan": np.full(self.size, np.nan), "short": np.zeros(3), "nothing": None}
        return wrong.get(self.fault, np.zeros(self.size))


class Counting(Slots):
    """Reports its step's number as its neighbourhood size."""

    steps = 0

    def predict(self, observation):
        action, _ = super().predict(observation)
        self.steps += 1
        self.decision = Decision(horizon=2, neighborhood_size=self.steps, messages=3, evaluations=5)
        return action


def spread(positions, velocities):
    return positions[:, 0].std()


wide = FlockModel(wing=2.0)


def greeter(observation):
    """One bird's policy: it coasts, and sends two numbers."""
    return [0, 0, 0.5, -0.5]


@dataclass(frozen=True)
class Gust(Disturbance):
    size: float = 0.1

    def apply(self, step, memory, rng):
        step.pushes += rng.normal(0, self.size, step.pushes.shape)


class Sprint(FlockTask):
    id = "Sprint-v3"
    num_birds = 4
    max_steps = 5
    model = FlockModel(wing=1.5)
    terminate_on_goal = False

    def step(self, flocks):
        speed = np.linalg.norm(flocks.velocities.mean(axis=1), axis=1) / flocks.model.max_speed
        return Outcome(speed, score=speed)

    def marks(self, flocks):
        return [Mark("ring", flocks.positions[0, 0], 0.5)]
