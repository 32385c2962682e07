"""What is measured of one episode."""

import math
from collections.abc import Iterable
from statistics import fmean, median
from typing import Any

import numpy as np

from ..simulation.distances import least_distance
from .episode import Episode


def measure(episode: Episode, fly_on: bool) -> dict[str, Any]:
    """Fly an episode to its end, and return the measures of a `Run`.

    With `fly_on`, a run that the goal ended goes on to the step limit.
    """
    while not episode.done:
        episode.step()
    steps, measures = episode.steps, _outcome(episode) | _work(episode)
    if fly_on and measures["success"] and episode.rules.terminate_on_goal:
        while episode.steps < episode.rules.max_steps:
            episode.step()
            if episode.done and not episode.info["is_success"]:
                break
    later = filter(None, episode.decisions[steps:])
    size = _mean(decision.neighborhood_size for decision in later)
    return measures | _holding(episode) | {"neighborhood_size_after_goal": size}


def _outcome(episode: Episode) -> dict[str, Any]:
    positions, velocities, present = episode.states()
    info = episode.info
    success, recovery = bool(info["is_success"]), info.get("recovery_steps")
    return {
        "local": episode.local,
        "success": success,
        "score": float(info["score"]) if "score" in info else None,
        "steps": episode.steps,
        "collisions": sum(int(each["collisions"]) for each in episode.infos),
        "least_distance": least_distance(positions, present),
        "final_cost": float(info["cost"]),
        "effort": float(np.square(np.diff(velocities, axis=0)).sum()),
        "recovery_steps": recovery if recovery or success else None,
    }


def _work(episode: Episode) -> dict[str, Any]:
    """What deciding took. Where the radio was used, its count of messages beats the policy's."""
    decisions = [decision for decision in episode.decisions if decision]
    shielded = [each.intervened for each in decisions if each.intervened is not None]
    times = [seconds for seconds in episode.seconds if not math.isnan(seconds)]
    reported = sum(int(each.messages) for each in decisions) if decisions else None
    return {
        "interventions": sum(len(birds) > 0 for birds in shielded) if shielded else None,
        "horizon": _mean(decision.horizon for decision in decisions),
        "neighborhood_size": _mean(decision.neighborhood_size for decision in decisions),
        "rounds": _mean(len(decision.rounds) for decision in decisions),
        "messages": episode.radio_messages or reported,
        "evaluations": sum(int(each.evaluations) for each in decisions) if decisions else None,
        "seconds": round(fmean(times) * episode.steps, 7) if times else None,
        "seconds_per_decision": round(median(times), 7) if times else None,
    }


def _holding(episode: Episode) -> dict[str, int]:
    """The steps after the flock first reached its goal, and those of them that ended there."""
    at_goal = [
        info["cost"] <= episode.rules.goal_cost if "score" in info else info["is_success"]
        for info in episode.infos[1:]
    ]
    later = at_goal[at_goal.index(True) + 1 :] if True in at_goal else []
    return {"steps_after_goal": len(later), "held_after_goal": int(sum(later))} if later else {}


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None and math.isfinite(value)]
    return fmean(known) if known else None
