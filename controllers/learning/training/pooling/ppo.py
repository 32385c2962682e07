"""PPO for the pooling network (Schulman et al., 2017), and MAPPO: PPO with a central critic."""

from typing import NamedTuple

import numpy as np
import torch

from vform_env.interface.checks import Array

from ...inference.pooling import Pooling
from ...inference.view import OWN_SIZE
from ..flocks import episode_steps, rows_for
from ..settings import Settings
from .learner import Flight, Part, PoolingLearner, linear

_DISCOUNT, _LAMBDA, _CLIP = 0.9, 0.7, 0.2
_ROUND_STEPS, _BATCH, _CRITIC_WIDTH = 20_000, 1250, 64
_FINAL_NOISE = 0.1  # of the first
_CRITIC_ALONE = 0.02  # of a fine-tuning: a fresh critic's advice would spoil a good actor
_USUAL_NOISE = 0.4
_FLOCK_FIGURES, _PAST = 5, 2


class Batch(NamedTuple):
    """Decisions to learn from, a row each."""

    own: torch.Tensor
    pairs: torch.Tensor
    judged: torch.Tensor
    """What the critic reads."""
    wished: torch.Tensor
    surprise: torch.Tensor
    """−log of the density with which that was drawn, but for a constant."""
    advantages: torch.Tensor
    returns: torch.Tensor


class PoolingPPO(PoolingLearner):
    """The exploration noise shrinks on a schedule, since a V must be flown precisely.

    PPO's critic reads what its bird does, and its last reward. MAPPO's also reads the mean of the
    birds' inputs, the true cost with its terms, and the time.
    """

    def __init__(self, settings: Settings) -> None:
        self._central, size = settings.algo == "mappo", OWN_SIZE + settings.fit.task_features
        size += (size + _FLOCK_FIGURES) * self._central + _PAST
        # A rigid flock earns the same in every step, so the critic learns only the rest. That
        # hides most of what the other birds add to a reward that all share.
        self._lasting = (settings.problem.has_own_reward or settings.shaping) / (1 - _DISCOUNT)
        width = _CRITIC_WIDTH
        critic = {"critic_0": (size, width), "critic_1": (width, width), "value": (width, 1)}
        rows = rows_for(settings, max(256, _ROUND_STEPS // episode_steps(settings.problem)))
        super().__init__(settings, rows, critic)

    def _round(self, progress: float, rate: float, rng: np.random.Generator) -> dict[str, float]:
        settings, network = self.settings, self.network()
        # Sluggish birds could not follow as much noise.
        noise = settings.noise * settings.problem.rules.model.acceleration_ratio**0.5
        noise *= _FINAL_NOISE**progress
        flown = [self._fly(part, network, noise, rng) for part in self._parts(progress, rng)]
        batch = Batch(*map(torch.cat, zip(*flown, strict=True)))
        size = len(batch.own)
        batch.advantages.sub_(batch.advantages.mean()).div_(batch.advantages.std() + 1e-8)
        acts = not (settings.init and progress < _CRITIC_ALONE)
        clipped = 0.0
        for _ in range(settings.epochs):
            for rows in torch.from_numpy(rng.permutation(size)).chunk(max(4, size // _BATCH)):
                some = Batch(*(column.index_select(0, rows) for column in batch))
                loss = value_loss = (self._values(some.judged) - some.returns).square().mean()
                if acts:
                    gain, clipped = self._gain(some, noise)
                    loss = loss - gain
                self._descend(loss, rate * noise / _USUAL_NOISE, rate)  # the actor's in deviations
        return {
            "train/mean_return": batch.returns.mean().item(),
            "train/value_loss": value_loss.item(),
            "train/clip_fraction": clipped,
        }

    def _gain(self, batch: Batch, noise: float) -> tuple[torch.Tensor, float]:
        """The clipped objective, and the share of the rows whose ratio is clipped."""
        off = batch.wished - self._wishes(batch.own, batch.pairs)
        ratio = (batch.surprise - off.square().sum(1) / (2 * noise**2)).exp()
        clipped = ratio.clamp(1 - _CLIP, 1 + _CLIP)
        gain = torch.minimum(ratio * batch.advantages, clipped * batch.advantages).mean()
        return gain, (clipped != ratio).float().mean().item()

    def _values(self, judged: torch.Tensor) -> torch.Tensor:
        values = judged
        for name in ("critic_0", "critic_1"):
            values = linear(values, *self.others[name]).relu_()
        return linear(values, *self.others["value"])[:, 0] + self._lasting * judged[:, -1]

    def _fly(self, part: Part, network: Pooling, noise: float, rng: np.random.Generator) -> Batch:
        flight, steps = Flight(self.settings, part, network), []
        rewards = np.zeros(part.flocks.num_envs, np.float32)
        ended = np.ones(len(rewards), bool)
        for _ in range(part.steps):
            view = flight.look()
            rewards = vars(part.env).get("lasting", np.where(ended, 0, rewards))
            known = [view.own, _of_flock(part, view.own)] if self._central else [view.own]
            judged = np.concatenate([*known, ended[:, None], rewards[:, None]], 1, dtype=np.float32)
            draws = rng.standard_normal((len(rewards), 2), np.float32)
            wished = network(view) + np.float32(noise) * draws
            rewards, ended, infos = flight.step(view, wished)
            cut = ended.copy()
            cut[ended] = [infos[row]["TimeLimit.truncated"] for row in np.flatnonzero(ended)]
            present = view.velocity != 0
            steps.append(
                (view.own, view.pairs, judged, wished, draws, rewards, ended, cut, present)
            )
        *inputs, draws, rewards, ended, cut, present = map(np.stack, zip(*steps, strict=True))
        self.steps += rewards.size
        with torch.no_grad():
            values = self._values(torch.from_numpy(inputs[2]).flatten(0, 1)).numpy()
        values = values.reshape(rewards.shape)
        advantages = advantages_of(rewards, values, ended & ~cut, cut, present)
        columns = *inputs, np.square(draws).sum(axis=2) / 2, advantages, advantages + values
        return Batch(*(torch.from_numpy(column[present]) for column in columns))


def advantages_of(rewards: Array, values: Array, over: Array, cut: Array, present: Array) -> Array:
    """Generalised advantage estimation, for arrays (steps, rows).

    An episode is `over` or, by its step limit, `cut`. Then, at the end of the arrays, and when a
    bird leaves, the last value stands in for the next one, so that none of these looks like a loss.
    """
    advantages, later = np.zeros_like(values), np.zeros_like(values[0])
    for step in reversed(range(len(values))):
        following = min(step + 1, len(values) - 1)
        goes_on = ~(over[step] | cut[step]) & present[following] & (following > step)
        future = np.where(goes_on, values[following] + _LAMBDA * later, values[step] * ~over[step])
        later = advantages[step] = rewards[step] + _DISCOUNT * future - values[step]
    return advantages


def _of_flock(part: Part, own: Array) -> Array:
    flocks, birds = part.flocks.simulation.flocks, part.flocks.rules.num_birds
    sums = own.reshape(len(flocks), birds, -1).sum(axis=1)
    figures = np.log1p(flocks.costs) / 2, flocks.steps[:, None] / part.flocks.rules.max_steps
    shared = np.concatenate([sums / flocks.present.sum(axis=1)[:, None], *figures], axis=1)
    return np.asarray(shared.astype(np.float32).repeat(birds, 0))
