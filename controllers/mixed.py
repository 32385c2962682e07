"""Mixed flocks: some birds flown by one policy, the rest by another."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from vform_env.checks import Array, bird_numbers
from vform_env.policy.runner import Runner, restart
from vform_env.simulation.observations import FlockObservation
from vform_env.simulation.rules import Rules
from vform_env.vectors import as_complex

from .planning.search_policy import SearchPolicy
from .policy import Policy


class _UsersPolicy(Policy):
    """A user's policy or function, asked for one flock at a time just as evaluation asks it."""

    def __init__(self, rules: Rules, policy: Any) -> None:
        if isinstance(policy, type) or not callable(getattr(policy, "predict", policy)):
            raise ValueError(
                f"expected a policy, such as DAMPC(env), or a function, got {policy!r}"
            )
        super().__init__(rules)
        self._policy = policy

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        restart(self._policy, seed)

    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        flocks = observed.birds
        label = getattr(self._policy, "__name__", type(self._policy).__name__)
        runners, actions = [], []
        for index, flock in enumerate(flocks):
            begins = len(state or ()) != len(flocks) or (starts is not None and starts[index])
            runner = Runner(self._policy, (len(flock), 2), label, None) if begins else state[index]
            actions.append(runner.act(observed.flat()[index]).reshape(-1, 2))
            runners.append(runner)
        self.decision = runners[0].decision
        return np.array(actions), tuple(runners)


def flying_only(rules: Rules, policy: Any, commanded: Array) -> Policy:
    """A copy of one of our policies that commands only some birds; any other policy, adapted."""
    if not isinstance(policy, Policy):
        return _UsersPolicy(rules, policy)
    if policy.rules.num_birds != len(commanded):
        raise ValueError(
            f"the policy was built for {policy.rules.num_birds} birds, not {len(commanded)}"
        )
    policy = copy.copy(policy)
    policy.commanded = policy.commanded & commanded
    policy.rng = copy.deepcopy(policy.rng)
    policy._state = policy.decision = None
    if isinstance(policy, Mixed):
        policy._first = flying_only(rules, policy._first, commanded)
        policy._last = flying_only(rules, policy._last, commanded)
    return policy


def _listens(policy: Any) -> bool:
    """Whether the policy plans around what the other birds announce."""
    return _listens(policy._last) if isinstance(policy, Mixed) else isinstance(policy, SearchPolicy)


def announce(policy: Policy, actions: Array) -> None:
    """Tell a policy that listens what the other birds are about to do: (flocks, birds, 2)."""
    if isinstance(policy, SearchPolicy):
        policy.announced = as_complex(actions)
    elif isinstance(policy, Mixed):
        policy._heard = actions


class Mixed(Policy):
    """`other` flies the given birds, and `policy` the rest.

    A search policy plans around the birds that it does not command. They choose first, as if they
    flew the whole flock, and it hears their next actions. Beside any other kind of policy, `Slots`
    expects them to coast. `decision` is that of the policy that chose last.
    """

    _heard: Array | float = 0.0
    """Where this is itself part of a mixed flock: what the other birds are about to do."""

    def __init__(self, env: Any, policy: Any, other: Any, birds: Iterable[int]) -> None:
        super().__init__(env)
        count = self.rules.num_birds
        theirs = np.zeros(count, bool)
        given = list(bird_numbers(birds, count))
        theirs[given] = True
        if theirs.all() or not theirs.any():
            raise ValueError(f"each policy must fly at least one of {count} birds, got {given}")
        if _listens(other) and not _listens(policy):
            policy, other, theirs = other, policy, ~theirs
        self._first_birds = theirs
        self._first: Policy = flying_only(self.rules, other, theirs | _listens(policy))
        self._last: Policy = flying_only(self.rules, policy, ~theirs)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._first.reset(seed)
        self._last.reset(seed)

    def decide(
        self, observed: FlockObservation, state: Any, starts: Array | None
    ) -> tuple[Array, Any]:
        flocks = observed.birds
        observations = observed.flat()
        shape = (len(flocks), -1, 2)
        first_state, last_state = state or (None, None)
        first, first_state = self._first.predict(observations, first_state, starts)
        first = np.where(self.commanded[:, None], first.reshape(shape), self._heard)
        announce(self._last, first)
        last, last_state = self._last.predict(observations, last_state, starts)
        self.decision = self._last.decision
        actions = np.where(self._first_birds[:, None], first, last.reshape(shape))
        return actions, (first_state, last_state)
