"""Any policy as the teacher of a batch of flocks."""

import gymnasium
import numpy as np

from vform_env.checks import Array
from vform_env.envs.sb3 import FlockVecEnv
from vform_env.policy.runner import Runner
from vform_env.policy.spec import PolicySpec

from ...policy import Policy


class Teacher:
    """Says what a policy would do, for one episode of each flock of `flocks`."""

    def __init__(self, spec: PolicySpec, flocks: FlockVecEnv, seed: int) -> None:
        self._flocks, rules, count = flocks, flocks.rules, flocks.num_flocks
        env = gymnasium.make(
            "VFormation-v0", num_birds=rules.num_birds, model=rules.model, goal_cost=rules.goal_cost
        )
        first = spec.build(env, seed)
        self._batched = first if isinstance(first, Policy) else None
        # A user's policy may keep state and need not take batches, so each flock gets its own.
        others = [] if self._batched else [spec.build(env, seed + n) for n in range(1, count)]
        shape = (rules.num_birds, 2)
        self._runners = [Runner(policy, shape, spec.label, None) for policy in (first, *others)]

    def advise(self) -> Array:
        """Return the actions for the flocks as they stand: one row for each row of `flocks`."""
        states = self._flocks.state()
        if self._batched:
            actions = self._batched.predict(states, deterministic=True)[0]
        else:
            actions = np.array(
                [runner.act(x) for runner, x in zip(self._runners, states, strict=True)]
            )
        # Actions beyond the unit disc act like their projection on it, so make them that.
        pairs = actions.reshape(-1, 2).astype(np.float64)
        pairs /= np.maximum(1, np.hypot(*pairs.T))[:, None]
        return pairs.reshape(self._flocks.num_envs, -1).astype(np.float32)
