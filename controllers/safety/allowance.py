"""What the shield allows for: the bounds that it is given, or those of the environment."""

import math
from typing import NamedTuple

from vform_env.checks import number, whole_number
from vform_env.simulation.disturbance import Bounds, Disturbance
from vform_env.simulation.disturbances import Remove
from vform_env.simulation.rules import Rules
from vform_env.simulation.task import overrides

_SHARE_OF_A_V = 0.9


class Allowance(NamedTuple):
    """The bounds that a filter works with."""

    bounds: Bounds
    complete: bool
    """Whether they cover all that can happen. If not, the shield never says that it is safe."""

    def start_error(self, rules: Rules) -> float:
        """How far a bird may be from its expected place when the next action first acts."""
        drift, noise = self.bounds.drift, self.bounds.noise
        blind_steps = self.bounds.delay + (rules.model.position_update == "old")
        return noise + blind_steps * (drift + noise)


def allowance_of(
    rules: Rules, drift: float | None, noise: float | None, failures: int | None
) -> Allowance:
    """Take the bounds that are given, and the environment's for the rest.

    The environment's own are cut down where they would keep the birds further apart than a V does.
    """
    own = rules.bounds
    bounds = own._replace(
        drift=own.drift if drift is None else number("drift", drift, 0, 1e3),
        noise=own.noise if noise is None else number("noise", noise, 0, 1e3),
        failures=(
            own.failures
            if failures is None
            else whole_number("failures", failures, 0, rules.num_birds)
        ),
    )
    covered = all(ours >= theirs for ours, theirs in zip(bounds, own, strict=True))
    complete = covered and not (own.delay or own.obstacles)
    if drift is not None or noise is not None:
        return Allowance(bounds, complete)

    model = rules.model
    spacing = math.hypot(model.upwash_side * model.wing, model.upwash_ahead)
    room = _SHARE_OF_A_V * (spacing - model.collision_distance)
    needed = 2 * (Allowance(bounds, complete).start_error(rules) + bounds.drift + bounds.noise)
    if 0 < room < needed:
        share = room / needed
        bounds = bounds._replace(drift=share * bounds.drift, noise=share * bounds.noise)
        complete = False
    return Allowance(bounds, complete and not _has_unbounded_source(rules))


def _has_unbounded_source(rules: Rules) -> bool:
    """Whether a task or a disturbance acts on the birds without saying how far it goes."""
    silent = [
        type(each).bounds is Disturbance.bounds and not isinstance(each, Remove)
        for each in rules.disturbances
    ]
    task = rules.task
    return any(silent) or (overrides(task, "disturb", "sense") and not overrides(task, "bounds"))
