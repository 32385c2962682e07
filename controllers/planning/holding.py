"""Keep a goal that has been reached. A subflock sees only its part of J, and can undo the rest."""

from ..flock import actions_for
from .plan import Plan
from .subflock import MARGIN, Situation


def holding(situation: Situation, plan: Plan) -> Plan:
    """The plan, unless it would take the flock off the goal and a calmer one would not.

    A flock at one velocity keeps its shape, and so its cost, for ever. Failing that, it coasts.
    """
    model, flock, goal = situation.rules.model, situation.flock, situation.rules.goal_cost

    def next_cost(candidate: Plan) -> float:
        return flock.after(model, candidate.actions[:1]).cost(model)

    if flock.cost(model) > goal or next_cost(plan) <= MARGIN * goal:
        return plan
    coasting, as_one = situation.open_plan(), situation.open_plan()
    pace = flock.velocities[~flock.commanded] if not flock.commanded.all() else flock.velocities
    matching = actions_for(model, flock.velocities, pace.mean())
    as_one.actions[0, flock.commanded] = matching[flock.commanded]
    safe = [each for each in (as_one, coasting) if not flock.collides(model, each.actions[0])]
    best = min([plan, *safe], key=next_cost)
    return best if next_cost(best) <= goal else plan
