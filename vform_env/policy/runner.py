"""Asking any policy, ours or a user's, for its next action."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..checks import Array, finite_array
from ..plugins import explain
from .decision import Decision


class PolicyError(RuntimeError):
    """A policy raised an error, or returned something that is no action.

    Attributes:
        seed: The seed of the run in which it happened.
        summaries: From `evaluate` and `compare`: the runs before that one, for each policy.
    """

    def __init__(self, message: str, seed: int | None = None) -> None:
        super().__init__(message)
        self.seed = seed
        self.summaries: tuple[Any, ...] = ()


class Runner:
    """Drives a policy through one episode, and carries its state.

    A policy has Stable-Baselines3's `predict`, of whose optional arguments it may leave out any,
    or is a function from the observation to the action.
    """

    def __init__(self, policy: Any, shape: tuple[int, ...], label: str, seed: int | None) -> None:
        self._policy, self._shape, self._label, self._seed = policy, shape, label, seed
        self._predict = getattr(policy, "predict", policy)
        if not callable(self._predict):
            raise ValueError(f"expected a policy with predict(), or a function, got {policy!r:.80}")
        self._optional = list(parameters_of(self._predict))[1:]
        # A Stable-Baselines3 model leaves normalising to the wrapper that it was trained under.
        self._normalizer = getattr(policy, "get_vec_normalize_env", lambda: None)()
        self._state: Any = None
        self._steps = 0

    @property
    def decision(self) -> Decision | None:
        """The policy's account of its last action, if it gives one."""
        decision = getattr(self._policy, "decision", None)
        return decision if isinstance(decision, Decision) else None

    def act(self, observation: Array) -> Array:
        """Return the action, flat and checked."""
        self._steps += 1
        offered = {
            "state": self._state,
            "episode_start": np.array([self._steps == 1]),
            "deterministic": True,
        }
        if "**" not in self._optional:
            offered = {name: offered[name] for name in self._optional if name in offered}
        try:
            if self._normalizer is not None:
                observation = self._normalizer.normalize_obs(observation)
            action = self._predict(observation, **offered)
        except PolicyError:  # from one of the policies in a mixed flock
            raise
        except (Exception, SystemExit) as error:
            raise self._failure(f"it raised {explain(error)}") from error
        if isinstance(action, tuple) and len(action) == 2:
            action, self._state = action
        try:
            action = finite_array("its action", action)
            size = int(np.prod(self._shape))
            if action.shape not in ((size,), (1, size), self._shape):
                raise ValueError(f"its action must have shape ({size},), got {action.shape}")
        except ValueError as error:
            raise self._failure(str(error)) from None
        return action.ravel()

    def predict(self, observation: Array, *_: Any, **__: Any) -> tuple[Array, None]:
        """`act`, for a caller that expects Stable-Baselines3's whole protocol."""
        return self.act(observation), None

    def _failure(self, cause: str) -> PolicyError:
        run = "" if self._seed is None else f" of the run with seed {self._seed}"
        message = f"the policy {self._label} failed in step {self._steps}{run}: {cause}"
        return PolicyError(message, self._seed)


def restart(policy: Any, seed: int | None) -> None:
    """Call the policy's `reset`, if it has one, with the seed if it takes one."""
    if callable(reset := getattr(policy, "reset", None)):
        reset(**({"seed": seed} if "seed" in parameters_of(reset) else {}))


def parameters_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of a callable's parameters, with "**" standing for any other keyword."""
    if inspect.ismethod(function):
        return _remembered(function.__func__)[1:]
    return _remembered(function) if inspect.isclass(function) else _parameters(function)


def _parameters(function: Callable[..., Any]) -> tuple[str, ...]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ()
    return tuple("**" if item.kind is item.VAR_KEYWORD else item.name for item in parameters)


_remembered: Callable[[Any], tuple[str, ...]] = lru_cache(maxsize=64)(_parameters)
