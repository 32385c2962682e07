"""The base of policies in which each bird acts on its own observation alone."""

from typing import Any

import numpy as np

from vform_env.interface.checks import Array, finite_array
from vform_env.interface.observations import Rules, bird_size, flock_size
from vform_env.interface.policies import BirdSenses

from .policy import Policy, checked_starts


class LocalPolicy(Policy):
    """A policy that sees only what each bird senses and hears. Override `decide_birds`.

    `predict` takes the birds' observations, (birds, size), (flocks, birds, size) or
    (flocks × birds, size), and returns a row for each. It also takes a flock's observation, for
    which it asks the environment what the birds observe. `act` takes PettingZoo's dict.
    """

    local = True

    def __init__(self, env: Any, seed: int | None = None) -> None:
        super().__init__(env, seed)
        self._senses = BirdSenses(self.rules, env)

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._senses = BirdSenses(self.rules, env)

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Return the actions, messages included, and the state. See the class for the shapes."""
        birds = self.rules.num_birds
        if self._is_of_birds(observation):
            observed = finite_array("the observation", observation)
            seen = observed.astype(np.float32).reshape(-1, birds, observed.shape[-1])
            begun = self._senses.starts(seen) if episode_start is None else None
            if episode_start is not None and np.size(episode_start) == len(seen) * birds:
                episode_start = np.asarray(np.reshape(episode_start, (-1, birds)).all(axis=1))
        else:
            observed = self._checked(observation)
            seen, begun = self._senses.of(np.atleast_2d(observed))
        starts = begun if episode_start is None else checked_starts(episode_start, len(seen))
        actions = self._think(lambda state: self.decide_birds(seen, state, starts), state)
        return np.reshape(actions, (*observed.shape[:-1], -1)), self._state

    def decide_birds(self, observed: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        """Return actions, (flocks, birds, 2 + message_size), and the state for the next call.

        `observed` is (flocks, birds, size) float32, with zero rows for absent birds. `starts`
        flags the flocks whose episode begins, if that is known. Actions may leave out the messages.
        """
        raise NotImplementedError(f"{type(self).__name__} must override decide_birds()")

    def _is_of_birds(self, observation: Any) -> bool:
        if isinstance(observation, dict | tuple):
            raise ValueError(
                f"the observation must be an array, got a {type(observation).__name__}: pass "
                "PettingZoo's dict to act(), or Gymnasium's observation without its info"
            )
        rules, shape = self.rules, np.shape(observation)
        birds, size = rules.num_birds, bird_size(rules)
        if is_of_birds(rules, shape):
            return True
        if shape[-1:] != (flock_size(rules),):
            raise ValueError(
                f"the observation must have shape ({birds}, {size}), a row for each bird, or "
                f"({flock_size(rules)},) for the flock, got {shape}: the policy was built for "
                f"num_birds={birds}, neighbors={rules.neighbors}, message_size={rules.message_size}"
            )
        return False


def is_of_birds(rules: Rules, shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape holds the observations of all birds of some flocks."""
    birds, size = rules.num_birds, bird_size(rules)
    if shape[-1:] != (size,) or 0 in shape:
        return False
    return shape[0] % birds == 0 if len(shape) == 2 else shape[1:] == (birds, size)
