"""Many runs of an agent at once, which is quicker than an evaluation and also gives the speed."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

from controllers import Learned

SEED = 1_000_000


class Figures(NamedTuple):
    success: float
    collided: float
    steps: float
    """The mean of the successful runs, as is the next."""
    speed: float
    """Of the flock, in the step that forms the V."""

    def cells(self):
        means = f"{self.steps:.1f} | {self.speed:.2f}" if self.success else "– | –"
        return f"{self.success:.3f} | {self.collided:.3f} | {means}"


def fly(weights, birds, runs=1000, seed=SEED, **arguments):
    """Run r starts as that of an evaluation with the seed `seed + r`."""
    env = gym.make_vec("VFormation-v0", runs, num_birds=birds, **arguments)
    policy, (observations, _) = Learned(env, weights=weights, any_size=True), env.reset(seed=seed)
    flying, collided, state = np.ones(runs, bool), np.zeros(runs, bool), None
    steps, speeds, step = [], [], 0
    while flying.any():
        actions, state = policy.predict(observations, state)
        observations, _, goal, timed_out, infos = env.step(actions)
        step += 1
        velocities = observations[flying & goal].reshape(-1, birds, 4)[..., 2:]
        speeds.extend(np.linalg.norm(velocities.mean(axis=1), axis=1))
        steps.extend([step] * len(velocities))
        collided |= flying & (infos["collisions"] > 0)
        flying &= ~(goal | timed_out)
    count = max(len(steps), 1)
    return Figures(len(steps) / runs, collided.mean(), sum(steps) / count, sum(speeds) / count)
