"""The policy that flies a trained agent."""

import copy
import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from vform_env.checks import Array, finite_array, switch
from vform_env.files import PathLike
from vform_env.simulation.observations import FlockObservation, birds_views

from .learning.inference.agent import Agent
from .learning.loading import SHIPPED, Statistics, load_agent
from .policy import Policy


class Learned(Policy):
    """A trained agent. A shared one flies each bird from that bird's own observation alone.

    Besides a flock's observation, a shared agent takes a bird's: `predict` accepts one or a batch,
    and `act` accepts PettingZoo's dict of them. Actions are always the deterministic ones.

    Args:
        weights: "learned" (imitation, then PPO), "ppo" (no teacher), a .npz file, a training
            folder, or a Stable-Baselines3 model or its .zip. Only the last two need torch, and a
            .zip can run code.
        statistics: The `VecNormalize` file of a Stable-Baselines3 model, or False if it has none.
            By default a model's own are used, and those of a .zip are looked for beside it.
        any_size: Let a shared agent fly a flock size that it was not trained for.

    Attributes:
        record: How the agent was trained: its command, seed, steps, seconds and learning curve.
    """

    def __init__(
        self,
        env: Any,
        seed: int | None = None,
        *,
        weights: Any = "learned",
        statistics: Statistics = None,
        any_size: bool = False,
    ) -> None:
        super().__init__(env, seed)
        self._agent = agent = load_agent(weights, statistics)
        self._name = str(weights) if isinstance(weights, str | os.PathLike) else "the model"
        if weights in SHIPPED:
            self._name = f"the agent {weights}"
        # Bird features take any number of neighbours; a plain network takes just its own.
        self._any_width = getattr(agent.actor, "features", None) == "bird"
        room = self.rules.observed_neighbors
        self._neighbors = agent.fit.neighbors or room
        if self._any_width:
            self._neighbors = min(self._neighbors, room)
        fits_by_width = not self._any_width and self.rules.neighbors == self._neighbors
        agent.fit.check(
            self.rules, self._name, any_size=switch("any_size", any_size) or fits_by_width
        )
        for assumption in agent.assumptions:
            warnings.warn(assumption, stacklevel=1)  # from one place, so that it shows once

    @property
    def record(self) -> dict[str, Any]:
        return copy.deepcopy(self._agent.record)

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        if not (self._agent.fit.shared and self._is_of_birds(observation)):
            return super().predict(observation, state, episode_start, deterministic)
        observed = finite_array("the observation", observation)
        rows = observed.reshape(-1, observed.shape[-1])[:, : 1 + 4 * self._neighbors]
        actions, state = self._fly_birds(rows.astype(np.float32, order="C"), state, episode_start)
        return actions.reshape(*observed.shape[:-1], 2), state

    def act(self, state: Array | Mapping[str, Array]) -> dict[str, Array]:
        if not (self._agent.fit.shared and isinstance(state, Mapping)):
            return super().act(state)
        shape = (1 + 4 * self.rules.observed_neighbors,)
        rows = [finite_array(f"the observation of {bird}", state[bird], shape) for bird in state]
        return dict(zip(state, self.predict(np.array(rows))[0], strict=True)) if rows else {}

    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        flocks = observed.birds
        count, birds, _ = flocks.shape
        if self._agent.fit.shared:
            seen = birds_views(self.rules, flocks, self._neighbors)
            starts = None if starts is None else starts.repeat(birds)
            actions, state = self._fly_birds(seen.reshape(count * birds, -1), state, starts)
        else:
            actions, state = self._ask(flocks.reshape(count, -1).astype(np.float32), state, starts)
        return actions.reshape(count, birds, 2), state

    def _is_of_birds(self, observation: Any) -> bool:
        widths = [1 + 4 * self.rules.observed_neighbors, 1 + 4 * self._neighbors]
        shape: tuple[int, ...] = getattr(observation, "shape", ())
        usable = [width for width in widths if width >= widths[1]]
        return len(shape) in (1, 2) and shape[-1] in usable and 0 not in shape

    def _fly_birds(self, rows: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        actions, state = self._ask(rows, state, starts)
        return np.where(rows[:, :1] > 0, actions, 0), state  # an absent bird does nothing

    def _ask(self, rows: Array, state: Any, starts: Array | None) -> tuple[Array, Any]:
        if self._agent.normalization:
            rows = self._agent.normalization(rows)
        actions, state = self._agent.actor.predict(rows, state, starts)
        if not np.isfinite(actions).all():
            raise ValueError(f"{self._name} gave NaN for an action: its weights may have diverged")
        return actions, state


def ppo(env: Any, seed: int | None = None, *, any_size: bool = False) -> Learned:
    """`--policy ppo`: the shipped agent that had no teacher."""
    return Learned(env, seed, weights="ppo", any_size=any_size)


def from_file(
    env: Any,
    seed: int | None,
    path: PathLike,
    *,
    statistics: Statistics = None,
    any_size: bool = False,
) -> Learned:
    """`--policy FILE`."""
    return Learned(env, seed, weights=path, statistics=statistics, any_size=any_size)


def from_model(model: Any, *, attacker: bool = False) -> Any:
    """What an evaluation takes in place of a Stable-Baselines3 model, its policy or its `predict`.

    That is a factory `(env, seed)`, or a ready attacker. Neither holds the model's environments.
    """
    from .learning.sb3.attacker import ModelAttacker

    return ModelAttacker(model) if attacker else partial(_from_agent, load_agent(model))


def _from_agent(agent: Agent, env: Any, seed: int | None = None) -> Learned:
    return Learned(env, seed, weights=agent)
