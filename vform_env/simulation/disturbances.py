"""Scenarios: what can happen to a flock. Pass one, or its name, as an environment's `scenario`."""

import re
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from ..checks import Array, bird_numbers, number, one_of, whole_number


@dataclass
class Upset:
    """What a disturbance may change in one step of one flock. Arrays are (birds, ...)."""

    actions: Array
    pushes: Array
    present: Array


class Disturbance:
    """A scenario. It is a description only; the simulation keeps its state and random numbers."""

    # A disturbance that ends strikes a flock in formation. One that does not is there throughout.
    @property
    def duration(self) -> int:
        """The steps that it lasts, during which the goal does not count; 0 if it never ends."""
        return 0

    @property
    def _observation_noise(self) -> float:
        return 0.0

    def _check(self, num_birds: int) -> None:
        """Refuse a flock that this scenario cannot be applied to."""

    def _prepare(self, num_birds: int, rng: np.random.Generator) -> Any:
        """Draw what stays the same for an episode. `_strike` gets it back."""

    def _strike(self, upset: Upset, prepared: Any, rng: np.random.Generator) -> None:
        """Disturb one step."""


@dataclass(frozen=True, kw_only=True)
class _Targeted(Disturbance):
    count: int = 1
    """How many birds are drawn at random for each episode."""
    birds: tuple[int, ...] | None = None
    """The birds themselves, in place of a draw."""

    _SPARED: ClassVar[int] = 0

    def __post_init__(self) -> None:
        whole_number("count", self.count, 1)
        if self.birds is not None:
            birds = bird_numbers(self.birds)
            if not birds or len(set(birds)) < len(birds):
                raise ValueError(f"birds must name at least one bird, each once, got {birds}")
            if self.count not in (1, len(birds)):
                raise ValueError(f"give count or birds, got count={self.count} and birds={birds}")
            object.__setattr__(self, "birds", birds)
            object.__setattr__(self, "count", len(birds))

    def _check(self, num_birds: int) -> None:
        if self.count > num_birds - self._SPARED:
            raise ValueError(
                f"{type(self).__name__.lower()} can strike at most {num_birds - self._SPARED} of "
                f"{num_birds} birds, got {self.count}"
            )
        bird_numbers(self.birds or (), num_birds)

    def _prepare(self, num_birds: int, rng: np.random.Generator) -> Array:
        return np.array(self.birds or rng.choice(num_birds, self.count, replace=False))


@dataclass(frozen=True, kw_only=True)
class Remove(_Targeted):
    """Birds leave a formed flock. At least two must stay."""

    _SPARED: ClassVar[int] = 2

    @property
    def duration(self) -> int:
        return 1

    def _strike(self, upset: Upset, prepared: Array, rng: np.random.Generator) -> None:
        upset.present[prepared] = False


@dataclass(frozen=True, kw_only=True)
class Displace(_Targeted):
    """Birds of a formed flock are pushed, in a new random direction every step."""

    size: float = 1.0
    """The length of each push."""
    steps: int = 20
    """For how many steps."""

    def __post_init__(self) -> None:
        super().__post_init__()
        number("size", self.size, 0, 1e3)
        whole_number("steps", self.steps, 1)

    @property
    def duration(self) -> int:
        return self.steps

    def _strike(self, upset: Upset, prepared: Array, rng: np.random.Generator) -> None:
        upset.pushes[prepared] += self.size * _directions(rng, len(prepared))


@dataclass(frozen=True, kw_only=True)
class Crash(_Targeted):
    """Birds ignore their actions and coast, from the start. The policy is not told."""

    def _strike(self, upset: Upset, prepared: Array, rng: np.random.Generator) -> None:
        upset.actions[prepared] = 0


@dataclass(frozen=True, kw_only=True)
class Noise(Disturbance):
    """Every observed position and velocity carries Gaussian noise. The flock itself does not."""

    size: float = 0.05
    """The standard deviation of each coordinate."""

    def __post_init__(self) -> None:
        number("size", self.size, 0, 1e3)

    @property
    def _observation_noise(self) -> float:
        return self.size


@dataclass(frozen=True, kw_only=True)
class Wind(Disturbance):
    """A wind from one random direction carries the birds, each with gusts of its own.

    A wind that moved all birds alike would not change the task at all.
    """

    size: float = 0.2
    """The mean drift in a step."""
    gusts: float = 0.5
    """The standard deviation of a bird's drift in a step, as a share of the mean."""

    def __post_init__(self) -> None:
        number("size", self.size, 0, 1e3)
        number("gusts", self.gusts, 0, 1e3)

    def _prepare(self, num_birds: int, rng: np.random.Generator) -> Array:
        return self.size * _directions(rng, 1)

    def _strike(self, upset: Upset, prepared: Array, rng: np.random.Generator) -> None:
        upset.pushes += prepared * rng.normal(1, self.gusts, (len(upset.pushes), 1))


def _directions(rng: np.random.Generator, count: int) -> Array:
    angles = rng.uniform(0, 2 * np.pi, count)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


SCENARIOS: dict[str, Any] = {
    kind.__name__.lower(): kind for kind in (Remove, Displace, Crash, Noise, Wind)
}


def parse_scenario(scenario: Disturbance | str | None) -> Disturbance | None:
    """Accept a disturbance, None, or text such as "displace:size=2,steps=10,birds=0+3"."""
    if scenario is None or isinstance(scenario, Disturbance):
        return scenario
    if not isinstance(scenario, str):
        raise ValueError(
            f"scenario must be one disturbance, such as Wind() or 'wind:size=0.1', got {scenario!r}"
        )
    name, _, text = scenario.partition(":")
    name = one_of("scenario", name.strip().lower(), SCENARIOS)
    known = [field.name for field in fields(SCENARIOS[name])]
    settings: dict[str, Any] = {}
    for item in filter(str.strip, text.split(",")):
        key, _, value = (part.strip() for part in item.partition("="))
        if "=" not in item:
            raise ValueError(
                f"a scenario's settings are written as in 'displace:size=2,birds=0+3', "
                f"got {scenario!r}"
            )
        one_of(f"setting of {name}", key, known)
        parts = [part.strip() for part in re.split(r"(?<![eE])\+", value)]  # but not in 1e+2
        try:
            numbers = [int(part) if part.isdigit() else float(part) for part in parts]
        except ValueError:
            raise ValueError(f"{key} of {name} must be a number, got {value!r}") from None
        settings[key] = numbers[0] if len(numbers) == 1 else tuple(numbers)
    return SCENARIOS[name](**settings)
