"""What every policy shares: the two calling conventions, their checks, and the display."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from vform_env.checks import Array, finite_array, whole_number
from vform_env.policy.decision import Decision
from vform_env.rendering.display import display_of
from vform_env.simulation.observations import FlockObservation, agent_names, flock_size, split_flock
from vform_env.simulation.rules import rules_of


class Policy(ABC):
    """A controller of a whole flock. It reads constants from `env`, and never its state.

    Args:
        env: One of our environments, in any form, wrapped or vectorised.
        seed: Seeds the policy's own random numbers.
    """

    def __init__(self, env: Any, seed: int | None = None) -> None:
        self.rules = rules_of(env)
        self._display = display_of(env)
        self.rng = np.random.default_rng(_checked_seed(seed))
        self.commanded = np.ones(self.rules.num_birds, bool)
        self._state: Any = None
        self.decision: Decision | None = None
        """What the policy decided last; for a batch, about its first flock."""

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Return the action for a flock's observation, or for a batch of them, and the state.

        This is Stable-Baselines3's protocol. Without `state`, the policy goes on from its last
        call. The seed fixes the outcome, whatever `deterministic` says.
        """
        observed = self._checked(observation)
        flocks = split_flock(self.rules, np.atleast_2d(observed))
        starts = None if episode_start is None else np.ravel(episode_start).astype(bool)
        if starts is not None and len(starts) != len(flocks.birds):
            raise ValueError(
                f"episode_start must hold {len(flocks.birds)} flags, got {len(starts)}"
            )

        def think() -> tuple[Array, Any]:
            return self.decide(flocks, self._state if state is None else state, starts)

        actions, self._state = self._display.wait_for(think) if self._display else think()
        if self._display and self.decision:
            self._display.announce(self.decision)
        actions = np.clip(actions, -1, 1).astype(np.float32)
        return actions.reshape(*observed.shape[:-1], -1), self._state

    def act(self, state: Array) -> dict[str, Array]:
        """Return the actions of the flock's birds, from a PettingZoo environment's `state()`."""
        present = self._one_flock(state, "act")[:, 2:].any(axis=1)
        actions = self.predict(state)[0].reshape(-1, 2)
        names = agent_names(len(actions))
        return {names[bird]: actions[bird] for bird in np.flatnonzero(present)}

    def reset(self, seed: int | None = None) -> None:
        """Forget the episode. With a seed, also restart the random numbers."""
        if seed is not None:
            self.rng = np.random.default_rng(_checked_seed(seed))
        self._state = self.decision = None

    @abstractmethod
    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        """Return actions, (flocks, birds, 2), and the state for the next call.

        `observed.birds` is (flocks, birds, 4) float64, with zero rows for absent birds. `starts`
        flags the flocks whose episode begins, if the caller says.
        """

    def _one_flock(self, observation: Any, method: str) -> Array:
        """Return (birds, 4)."""
        observed = self._checked(observation)
        if observed.ndim != 1:
            raise ValueError(f"{method}() takes one flock, got shape {observed.shape}")
        return split_flock(self.rules, observed).birds

    def _checked(self, observation: Any) -> Array:
        if isinstance(observation, dict | tuple):
            raise ValueError(
                f"the observation must be an array, got a {type(observation).__name__}: pass "
                "Gymnasium's observation without its info, or PettingZoo's env.state()"
            )
        observed, size = finite_array("the observation", observation), flock_size(self.rules)
        if observed.ndim not in (1, 2) or observed.shape[-1] != size or not observed.size:
            raise ValueError(
                f"the observation of {self.rules.num_birds} birds must have shape ({size},) or "
                f"(flocks, {size}), got {observed.shape}"
            )
        moving = split_flock(self.rules, observed).present
        if moving.sum(axis=-1).min() < 2:
            raise ValueError("the observation must hold at least two birds with a velocity")
        return observed


def _checked_seed(seed: int | None) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0)
