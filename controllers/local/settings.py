"""The rule's constants: which environments it can fly in, and its tuning for each."""

import math
from typing import Any, NamedTuple

import numpy as np

from vform_env.interface.checks import number
from vform_env.interface.observations import Rules

from .memory import WORDS

NEIGHBORS, MESSAGE_SIZE = 6, 16
"""The radio for which the rule is tuned."""

_START_SPEED = 0.7

Settings = Any
"""A NumPy record with the fields of `Tuning`, in the model's units, and a few more."""


class Tuning(NamedTuple):
    """Shares, so that they carry over to other models. A round is one step, plus any delay."""

    centrality: float = 0.6
    """How much of a label is the bird's place in its neighbourhood. The rest is random."""
    lean: float = 1.0
    """How much being behind counts in a queue's order, against being far out."""
    file_width: float = 0.3
    """How far off one line birds still count as single file, in spacings."""
    first_brake: float = 0.65
    """The braking in the first round, of the most that a bird can."""
    growth: float = 0.75
    """The speeding up after that, likewise."""
    growth_rounds: float = 7.0
    """The rounds until it is that strong."""
    warm_up: float = 9.0
    """The rounds over which a bird turns from following its neighbours to seeking its slot."""
    gain: float = 0.85
    """The share of a short way to its slot that a bird flies in a round."""
    pace: float = 1.7
    """Its greatest speed within the flock, in cruising speeds."""
    braking: float = 0.28
    """The braking on which it counts, of the most that it can."""
    inwards: float = 0.37
    """The weight of the way to the arm's line while the slot is far along it."""
    daring: float = 0.46
    """The share of the room that no unseen bird can be in, which it may use in a round."""
    approach: float = 0.3
    """The share of the way to a neighbour that cannot hear it, which it flies in a round."""
    patience: float = 3.0
    """The rounds that it waits for each round in which its frame was still spreading."""
    prompt_rounds: float = 3.0
    """The rounds of spreading that it does not count."""
    trust_rounds: float = 4.0
    """The rounds after that wait until it seeks its slot in full."""
    clearance: float = 0.12
    """The distance that birds must keep: 0 is the collision distance, and 1 the spacing."""
    comfort: float = 0.72
    """The distance that they prefer to keep, likewise."""
    first_comfort: float = 0.45
    """The same before the warm-up."""
    crowded: float = 0.4
    """The distance below which a bird presses on less, likewise."""
    comfort_weight: float = 2.8
    """The weight of that, against 1 for the way to the slot."""
    settling_blend: float = 0.6
    """The weight of the neighbourhood's velocity in a pair's, until the flock is at its speed."""
    blend: float = 0.33
    """The same after that."""


def settings_for(
    rules: Rules, speed: float | None = None, tuning: Tuning | None = None
) -> Settings:
    """The constants for an environment, and a V that flies at `speed`. Refuses what cannot work."""
    model = rules.model
    spacing = math.hypot(model.upwash_side * model.wing, model.upwash_ahead)
    _check(rules, spacing)
    span = model.max_speed - model.min_speed
    if speed is None:
        speed = model.min_speed + min(0.42 * span, spacing)
    # A bird must be able to catch up with its slot, and to wait for it.
    speed = number("speed", speed, model.min_speed + span / 1000, model.max_speed - span / 10)
    tuning, period = tuning or Tuning(), 1 + rules.message_delay
    values = tuning._asdict() | {"cruise": speed, "period": period, "spacing": spacing}
    closest, bounds = model.collision_distance, rules.bounds
    for name in ("clearance", "comfort", "first_comfort", "crowded"):
        values[name] = closest + values[name] * (spacing - closest)
    for name in ("clearance", "comfort", "first_comfort"):
        values[name] = min(values[name] + bounds.drift, closest + 0.95 * (spacing - closest))
    # Two birds that fly at each other must meet in sight.
    values["pace"] = min(tuning.pace * speed, (rules.sensing_range - closest) / (2 * period))
    values["settling_rounds"] = _settling_rounds(model.acceleration_ratio, speed, tuning)
    return np.array([tuple(values.values())], [(name, np.float64) for name in values])[0]


def _settling_rounds(ratio: float, cruise: float, tuning: Tuning) -> int:
    """The rounds in which a flock gets from the speed of a random start to `cruise`."""
    rounds, speed = 1, _START_SPEED * (1 - tuning.first_brake * ratio)
    while speed < cruise:
        speed *= 1 + tuning.growth * min(rounds / tuning.growth_rounds, 1) * ratio
        rounds += 1
    return rounds


def _check(rules: Rules, spacing: float) -> None:
    model = rules.model
    if model.cost_function is not None:
        raise ValueError("the local rule flies only a V, but the model has its own cost_function")
    cost = model.cost(model.slots(5, 2), [[1.0, 0.0]] * 5)
    if spacing <= model.collision_distance or cost > 0.1:
        raise ValueError(
            f"the model admits no V: at the upwash peaks, {spacing:.3g} apart, five birds cost "
            f"{cost:.3g}, and they collide within {model.collision_distance:g}"
        )
    if rules.sensing_range <= spacing:
        raise ValueError(
            f"sensing_range must be above {spacing:.3g}, the distance between neighbours in a V, "
            f"got {rules.sensing_range:g}"
        )


def check_radio(rules: Rules) -> None:
    """Refuse an environment whose birds cannot tell each other what the rule needs."""
    if rules.message_size < WORDS:
        raise ValueError(
            f"LocalSlots needs a radio with a message_size of at least {WORDS}, got "
            f"{rules.message_size}: pass neighbors={NEIGHBORS}, message_size={MESSAGE_SIZE} to the "
            "environment"
        )
    if rules.message_loss == 1:
        raise ValueError("LocalSlots needs messages to arrive: message_loss must be below 1, got 1")
