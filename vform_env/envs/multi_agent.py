"""The PettingZoo environments: every bird is an agent."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from gymnasium.utils import seeding
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from .._registration import MAX_STEPS
from ..checks import Array, finite_array, whole_number
from ..simulation import observations as spaces
from ..simulation.given_start import given_start
from ..simulation.rules import Rules, refuse_unknown
from .base import RENDERING, OneFlock


def agent_names(birds: int) -> list[str]:
    """bird_0, bird_1, ..."""
    return [f"bird_{bird}" for bird in range(birds)]


class VFormationParallelEnv(OneFlock, ParallelEnv[str, Array, Array]):
    """The task of `VFormationEnv`, with the agents bird_0, bird_1, ... who share its reward.

    Action: (2,) in [-1, 1], along and to the left of the bird's heading.
    Observation: the bird's speed, then x, y, vx, vy of its nearest birds, nearest first, with the
        origin at the bird and the x-axis along its heading. Zeros stand for missing neighbours.
    State: `state()` is the Gymnasium observation.

    Args:
        neighbors: How many birds an observation holds; by default all the others.
        max_cycles: The step limit.
        arguments: Those of `VFormationEnv`.
    """

    metadata: dict[str, Any] = RENDERING | {"name": "VFormation-v0", "is_parallelizable": True}

    def __init__(
        self,
        num_birds: int = 7,
        *,
        neighbors: int | None = None,
        max_cycles: int = MAX_STEPS,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        refuse_unknown(arguments, "neighbors", "max_cycles")
        self.max_cycles = whole_number("max_cycles", max_cycles, 1)
        rules = Rules.checked(
            num_birds=num_birds, neighbors=neighbors, max_steps=max_cycles, **arguments
        )
        super().__init__(rules, render_mode)
        self.possible_agents = agent_names(rules.num_birds)
        self.agents: list[str] = []
        self.observation_spaces = {name: spaces.bird_space(rules) for name in self.possible_agents}
        self.action_spaces = {name: spaces.action_space(1) for name in self.possible_agents}
        self.state_space: Box = spaces.flock_space(rules)
        self.np_random, _ = seeding.np_random()
        self._birds = {name: bird for bird, name in enumerate(self.possible_agents)}

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[self._known(agent)]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        start = given_start(self.rules, options)
        if seed is not None:
            self.np_random, _ = seeding.np_random(whole_number("seed", seed, 0))
        self._simulation.reset([self.np_random], start)
        self._display.begin()
        self.agents = self.possible_agents[:]
        info = self._simulation.info()
        return self._observations(), {agent: info.copy() for agent in self.agents}

    def step(self, actions: dict[str, Array]) -> tuple[Any, Any, Any, Any, Any]:
        simulation, agents = self._simulation, self.agents
        _, reward, info, interrupted = self._fly(self._gather(actions))
        observations = self._observations()
        done = info["is_success"] and self.rules.terminate_on_goal
        timed_out = interrupted or simulation.steps.item() >= self.max_cycles
        terminations = dict.fromkeys(agents, done)
        if False in (present := simulation.present[0].tolist()):
            terminations |= {agent: True for agent in agents if not present[self._birds[agent]]}
        self.agents = [] if timed_out else [agent for agent in agents if not terminations[agent]]
        return (
            observations,
            dict.fromkeys(agents, reward),
            terminations,
            dict.fromkeys(agents, timed_out),
            {agent: info.copy() for agent in agents},
        )

    def state(self) -> Array:
        self._simulation.require_reset("state")
        return self._simulation.observe()[0]

    def _known(self, agent: str) -> str:
        if agent not in self._birds:
            last = self.possible_agents[-1]
            raise ValueError(f"unknown agent {agent!r}; the agents are bird_0 to {last}")
        return agent

    def _observations(self) -> dict[str, Array]:
        rows = self._simulation.observe_birds()[0]
        return {agent: rows[self._birds[agent]] for agent in self.agents}

    def _gather(self, actions: Mapping[str, Array]) -> Array:
        """Return (2 birds,). An action for a bird that has left is ignored."""
        self._simulation.require_reset("step")
        if not self.agents:
            raise ResetNeeded("the episode has ended: call reset() before step()")
        if not isinstance(actions, (dict, Mapping)):
            raise ValueError(f"actions must be a dict from agent to action, got {actions!r:.80}")
        if len(actions) == len(self.agents) == len(self._birds):
            try:  # all at once, which is quick; a fault is named below
                rows = [actions[agent] for agent in self.agents]
                return finite_array("actions", rows, (len(rows), 2)).ravel()
            except (KeyError, ValueError):
                pass
        for agent in actions:
            self._known(agent)
        gathered = np.zeros((len(self._birds), 2))
        for agent in self.agents:
            if agent not in actions:
                raise ValueError(f"the action of {agent} is missing; every live agent needs one")
            gathered[self._birds[agent]] = _checked_action(agent, actions[agent])
        return gathered.ravel()


class _TurnByTurn(parallel_to_aec_wrapper):
    """PettingZoo's conversion, which here refuses a bad action on the turn that gives it."""

    def step(self, action: Array | None) -> None:
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            action = _checked_action(agent, action)
        elif action is not None:
            raise ValueError(f"{agent} is done, so its action must be None, got {action!r}")
        super().step(action)


def _checked_action(agent: str, action: Any) -> Array:
    return finite_array(f"the action of {agent}", action, (2,))


def parallel_env(num_birds: int = 7, **arguments: Any) -> VFormationParallelEnv:
    """Make the parallel environment. The arguments are those of `VFormationParallelEnv`."""
    return VFormationParallelEnv(num_birds, **arguments)


def env(num_birds: int = 7, **arguments: Any) -> AECEnv[str, Array, Any]:
    """Make the AEC environment: the birds choose in turn, and the flock moves after the last."""
    return OrderEnforcingWrapper(_TurnByTurn(parallel_env(num_birds, **arguments)))
