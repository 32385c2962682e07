"""DAMPC without a global minimum, cost or k. The paper's proof does not cover this form.

A bird uses what it senses (its `Neighborhood`) and what reaches it by `Radio`, and nothing else.
Steps and rounds are synchronous.
"""

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from vform_env.checks import Array
from vform_env.policy.decision import Decision

from .levels import judge, resize
from .plan import Plan
from .proposals import Neighborhood, Proposals, Proposer, ranked, record
from .search_policy import Outcome
from .settings import DAMPCSettings
from .subflock import Situation


@dataclass(frozen=True)
class Mind:
    """What one bird keeps for the next step."""

    k: int
    previous: Plan
    """The rest of the sequences that it heard."""
    level: float | None = None
    members: Array | None = None
    """The neighbourhood whose cost the level measures."""


class Radio:
    """Carries messages between the commanded birds, counts them, and loses some."""

    def __init__(self, situation: Situation, loss: float) -> None:
        self.messages = 0
        self.rng, self._loss = np.random.default_rng(situation.key), loss
        self._on_air = np.outer(situation.flock.commanded, situation.flock.commanded)
        self._oneself = np.eye(situation.flock.size, dtype=bool)

    def send(self, addressed: Array) -> Array:
        """Return what arrives. Both are (senders, receivers) bool. A bird always hears itself."""
        sent = addressed & self._on_air
        self.messages += int(np.count_nonzero(sent & ~self._oneself))
        return sent & (self._oneself | (self.rng.random(sent.shape) >= self._loss))


def plan_locally(
    situation: Situation, settings: DAMPCSettings, minds: tuple[Mind, ...] | None
) -> Outcome:
    """One step: rounds until every bird has fixed its own actions, and then each resizes."""
    flock, nothing = situation.flock, situation.open_plan()
    minds = minds or (Mind(settings.first_neighborhood(flock.size), nothing),) * flock.size
    proposer = Proposer(flock, [mind.k for mind in minds], settings)
    radio = Radio(situation, settings.message_loss)
    includes, senses = _relations(proposer.neighborhoods)
    touches = senses & (includes @ _within_reach(situation))
    views = [replace(situation, previous=mind.previous) for mind in minds]

    plan, heard = nothing, [nothing] * flock.size  # what the birds will do, and what each knows
    rounds: list[Proposals] = []
    while open_birds := plan.open_birds(flock.commanded):
        proposals = proposer.round({bird: (views[bird], heard[bird]) for bird in open_birds})
        winners = _elect(proposals, ranked(proposals, settings), includes, touches, radio)
        before, plan = plan, _commit(plan, winners, includes, radio)
        announced = radio.send((plan.lengths > before.lengths)[:, None] & senses.T)
        heard = [known.learn(plan, announced[:, bird]) for bird, known in enumerate(heard)]
        rounds.append(winners)

    next_minds = _resize(situation, settings, minds, proposer.neighborhoods, heard, includes, radio)
    decision = Decision(
        horizon=fmean([each.horizon for winners in rounds for each in winners.values()] or [0]),
        neighborhood_size=fmean(mind.k for mind in minds),
        rounds=tuple(record(flock, winners) for winners in rounds),
        messages=radio.messages,
        evaluations=proposer.evaluations,
    )
    return Outcome(plan, decision, next_minds)


def _relations(neighborhoods: list[Neighborhood]) -> tuple[Array, Array]:
    """(birds, birds) bool, twice: whom each bird plans for, and whom it senses."""
    includes, senses = np.zeros((2, len(neighborhoods), len(neighborhoods)), bool)
    for bird, (members, outsiders) in enumerate(neighborhoods):
        includes[bird, members] = senses[bird, members] = senses[bird, outsiders] = True
    return includes, senses


def _from(senders: list[int], relation: Array) -> Array:
    addressed = np.zeros_like(relation)
    addressed[senders] = relation[senders]
    return addressed


def _within_reach(situation: Situation) -> Array:
    """(birds, birds) bool: the pairs that some actions could bring too close in one step."""
    model, x, v = situation.rules.model, situation.flock.positions, situation.flock.velocities
    closing = abs(v[:, None] - v) + model.acceleration_ratio * (abs(v[:, None]) + abs(v))
    return abs(x[:, None] - x) <= closing + situation.settings.clearance * model.collision_distance


def _elect(
    proposals: Proposals, ranked: list[int], includes: Array, touches: Array, radio: Radio
) -> Proposals:
    """The proposals that no overlapping one is known to beat, best first.

    Two overlap when one moves a bird that the other moves or could hit. That bird hears both, and
    objects to the worse. Silence is assent, so the best of all wins whatever is lost.
    """
    heard = radio.send(_from(ranked, touches))[ranked]
    moved = heard & includes[ranked]
    objections = np.zeros_like(touches)
    objections[ranked] = np.where(
        moved, heard.cumsum(axis=0) > 1, heard & (moved.cumsum(axis=0) > 0)
    )
    beaten = radio.send(objections.T).sum(axis=0)
    return {bird: proposals[bird] for bird in ranked if not beaten[bird]}


def _commit(plan: Plan, winners: Proposals, includes: Array, radio: Radio) -> Plan:
    """Each member that hears a winner takes its part, unless that would change a fixed action."""
    told = radio.send(_from(list(winners), includes))
    for winner, proposal in winners.items():
        own = plan[proposal.members]
        open_steps = np.arange(proposal.horizon)[:, None] >= own.lengths
        agrees = (open_steps | (own.actions[: proposal.horizon] == proposal.actions)).all(axis=0)
        takes = told[winner, proposal.members] & agrees & open_steps[-1]
        part = replace(
            proposal, members=proposal.members[takes], actions=proposal.actions[:, takes]
        )
        plan = plan.fix(part)
    return plan


def _resize(
    situation: Situation,
    settings: DAMPCSettings,
    minds: tuple[Mind, ...],
    neighborhoods: list[Neighborhood],
    heard: list[Plan],
    includes: Array,
    radio: Radio,
) -> tuple[Mind, ...]:
    """Each bird applies the paper's rule to its own neighbourhood.

    Two groups can each be content while the flock is not. So a bird with no member ahead of it
    widens its neighbourhood: it cannot know that it leads the whole flock.

    A bird that is stuck tells its members its k, and they take it if it is larger: otherwise
    content neighbours would always win with their low costs, and never make room.
    """
    flock, judged, stuck = situation.flock, [], []
    for bird, (mind, (members, _), known) in enumerate(
        zip(minds, neighborhoods, heard, strict=True)
    ):
        same = mind.members is not None and np.array_equal(members, mind.members)
        progress = judge(situation, flock[members], known[members], mind.level if same else None)
        most = settings.largest_neighborhood(flock.size)
        k = resize(mind.k, progress, settings.min_neighborhood, most)
        ahead = ((flock.positions[members] - flock.positions[bird]) / flock.velocities[bird]).real
        if ahead.max() <= 0:
            k = max(k, min(mind.k + 1, most))
        judged.append(Mind(k, known.rest(), progress.level, members))
        if not progress.advanced:
            stuck.append(bird)
    sizes = np.array([mind.k for mind in judged])
    asked = (radio.send(_from(stuck, includes)) * sizes[:, None]).max(axis=0).tolist()
    return tuple(replace(mind, k=max(mind.k, k)) for mind, k in zip(judged, asked, strict=True))
