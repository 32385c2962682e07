"""DAgger for the pooling network, with a second loss that keeps the birds apart.

That loss looks at the velocities that all birds of a flock would take, and at how near each pair
would then pass. So a student can be safer than its teacher.
"""

from typing import NamedTuple

import numpy as np
import torch

from vform_env.interface.checks import Array, as_complex
from vform_env.interface.kernels import nearest_birds

from ...inference.pooling import Pooling
from ...inference.view import View, units
from ..flocks import rows_for
from ..imitation import HANDOVER, HUBER_WIDTH
from ..settings import Settings
from ..teacher import Teacher
from .learner import Flight, Part, PoolingLearner

_ROWS, _BATCH = 2400, 768
_WATCHED = 5  # neighbours, in the loss for collisions
_MARGIN = 0.22  # collision distances; a pair that touches now has a step to gain it
_SOONEST = 0.15  # steps
_GRAZE, _STEEPEST = 0.1, 3.0
_DANGEROUS = 3.0  # how much more often a step with a collision is learned from


class Lessons(NamedTuple):
    """A row for each bird; a flock's rows follow one another. Vectors are complex numbers."""

    own: torch.Tensor
    pairs: torch.Tensor
    units: torch.Tensor
    """(rows, 2): from wishes to velocities."""
    offset: torch.Tensor
    """The change of velocity for a wish of zero, in the bird's view."""
    reach: torch.Tensor
    """The longest change that it can make; 0 if it has left."""
    advice: torch.Tensor
    """The teacher's change."""
    to_world: torch.Tensor
    """Turns a change into the world's frame."""
    velocity: torch.Tensor
    """In the world's frame, as are the next."""
    others: torch.Tensor
    """(rows, _WATCHED): how many rows on each of the nearest birds is; 0 for none."""
    apart: torch.Tensor
    """(rows, _WATCHED): the offsets to them."""
    horizon: torch.Tensor
    """For how many steps to look ahead."""


class PoolingImitator(PoolingLearner):
    """Learns from each round's own flights alone: they are cheaper than a pass over old ones."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, rows_for(settings, _ROWS // (1 if settings.vary else 3)))

    def _round(self, progress: float, rate: float, rng: np.random.Generator) -> dict[str, float]:
        network, share = self.network(), max(0.0, 1 - progress / HANDOVER)
        flown = [self._fly(part, network, share, rng) for part in self._parts(progress, rng)]
        lessons = Lessons(*map(torch.cat, zip(*(each for each, _, _ in flown), strict=True)))
        sizes, weights = (np.concatenate([each[n] for each in flown]) for n in (1, 2))
        firsts, total = np.cumsum(sizes) - sizes, len(lessons.own)
        batches = max(1, self.settings.epochs * total // _BATCH)
        shape = batches, max(1, round(_BATCH / np.average(sizes, weights=weights)))
        losses = []
        for chosen in rng.choice(len(sizes), shape, p=weights / weights.sum()):
            counts = sizes[chosen]
            rows = (firsts[chosen] - np.cumsum(counts) + counts).repeat(counts)
            index = torch.from_numpy(rows + np.arange(len(rows)))
            error, danger = self._losses(Lessons(*(it.index_select(0, index) for it in lessons)))
            self._descend(error + self.settings.collision_penalty * danger, rate)
            losses.append((error.item(), danger.item()))
        names = "train/imitation_loss", "train/collision_loss"
        return dict(zip(names, np.mean(losses, axis=0).tolist(), strict=True))

    def _losses(self, lessons: Lessons) -> tuple[torch.Tensor, torch.Tensor]:
        wanted = torch.view_as_complex(self._wishes(lessons.own, lessons.pairs) * lessons.units)
        wanted = wanted + lessons.offset
        change = wanted * (lessons.reach / (wanted.abs() + 1e-9)).clamp(max=1)
        # Here the gradient ignores the cut, or a wish that is too long could never shrink.
        off = wanted + (change - wanted).detach() - lessons.advice
        off = torch.view_as_real(off * (lessons.reach > 0))
        error = torch.nn.functional.smooth_l1_loss(off, torch.zeros_like(off), beta=HUBER_WIDTH)
        contact = self.settings.problem.rules.model.collision_distance
        return error, _danger(lessons, lessons.velocity + change * lessons.to_world, contact).mean()

    def _fly(
        self, part: Part, network: Pooling, teachers_share: float, rng: np.random.Generator
    ) -> tuple[Lessons, Array, Array]:
        """Return the lessons, and for each step of each flock its birds and its weight."""
        flight, rules = Flight(self.settings, part, network), part.flocks.rules
        teacher = Teacher(self.settings, part.flocks, int(rng.integers(2**31)))
        taught = (rng.random(part.flocks.num_flocks) < teachers_share).repeat(rules.num_birds)
        scale, steps, weights = units(rules.model.constants), [], []
        for _ in range(part.steps):
            view, advice = flight.look(), teacher.advise()
            lessons = _lessons(part, view, advice[:, 0] + 1j * advice[:, 1])
            theirs = torch.view_as_real(lessons.advice - lessons.offset).numpy() / scale
            wished = np.where(taught[:, None], theirs, network(view))
            *_, infos = flight.step(view, wished + rng.normal(0, self.settings.noise, wished.shape))
            collided = np.array([info["collisions"] > 0 for info in infos[:: rules.num_birds]])
            weights.append(1 + _DANGEROUS * collided)
            steps.append(lessons)
        self.steps += part.steps * len(taught)
        lessons, weight = Lessons(*map(torch.cat, zip(*steps, strict=True))), np.ravel(weights)
        return lessons, np.full(len(weight), rules.num_birds), weight


def _lessons(part: Part, view: View, advice: Array) -> Lessons:
    flocks, model = part.flocks.simulation.flocks, part.flocks.rules.model
    count, birds = flocks.present.shape
    x, v = as_complex(flocks.positions).ravel(), as_complex(flocks.velocities).ravel()
    nearest = nearest_birds(flocks.positions, flocks.present, _WATCHED, np.inf)
    known = (nearest >= 0) & flocks.present[..., None]
    others = ((nearest - np.arange(birds)[:, None]) * known).reshape(count * birds, -1)
    ratio, own = model.acceleration_ratio, view.velocity
    to_world = v * own.conjugate() / (own.real**2 + own.imag**2 + 1e-12)
    vectors = view.base - own, ratio * own * advice, to_world, v
    offset, change, to_world, v = (vector.astype(np.complex64) for vector in vectors)
    apart = (x[np.arange(len(x))[:, None] + others] - x[:, None]).astype(np.complex64)
    scale, reach = np.tile(units(model.constants), (len(x), 1)), np.float32(ratio * abs(own))
    horizon = np.full(len(x), 0.6 + 0.7 / ratio, np.float32)
    columns = (
        view.own,
        view.pairs,
        scale,
        offset,
        reach,
        change,
        to_world,
        v,
        others,
        apart,
        horizon,
    )
    return Lessons(*map(torch.from_numpy, columns))


def _danger(lessons: Lessons, velocities: torch.Tensor, contact: float) -> torch.Tensor:
    """Return (rows,): a loss in how much the velocities would have to change to keep clear."""
    index = torch.arange(len(velocities))[:, None] + lessons.others
    pairs = torch.view_as_real(velocities)
    drift = pairs.index_select(0, index.ravel()).reshape(*index.shape, 2) - pairs[:, None]
    with torch.no_grad():  # the moment of the least distance is stationary, so needs no gradient
        apart, closing = lessons.apart, torch.view_as_complex(drift)
        moment = -(apart * closing.conj()).real / (closing.real**2 + closing.imag**2 + 1e-9)
        moment = torch.minimum(moment.clamp(min=_SOONEST), lessons.horizon[:, None])
        moment = torch.stack([moment, torch.ones_like(moment)])
        nearest = apart + moment * closing
        distance = (nearest.real**2 + nearest.imag**2).sqrt() + 1e-9
        short = (1 + _MARGIN * moment.clamp(max=1)) * contact - distance
        short = (short / moment).clamp(min=0) * (lessons.others != 0)
        pull = (short / _GRAZE).clamp(max=_STEEPEST)  # Huber's loss: a hit counts above a graze
        outwards = torch.view_as_real(nearest * (pull / distance)).sum(0)
    slope = -(outwards * drift).sum(dim=(1, 2))
    return (pull * (short - pull * _GRAZE / 2)).sum(dim=(0, 2)) + slope - slope.detach()
