"""The radio: what a bird sends in one step, the birds that sense it hear in the next.

Messages wait in a queue of shape (flocks, 1 + delay, birds, 1 + size), oldest first. Each row is a
flag, which is 1 if the bird sent anything, and then the message.
"""

import numpy as np

from ..checks import Array
from ..model.compiler import kernel
from ..model.random_numbers import uniform_at
from .flocks import Flocks
from .rules import Rules

_LOSS_STREAM = -1
_NOTHING = np.empty((0, 0, 0))


def silence(rules: Rules, flocks: int) -> Array:
    """The queue at the start of an episode. Without a radio it holds no numbers at all."""
    width = rules.message_size and 1 + rules.message_size
    return np.zeros((flocks, 1 + rules.message_delay, rules.num_birds, width), np.float32)


def send(queue: Array, messages: Array | None) -> Array:
    """Return the queue one step on. `messages` is (flocks, birds, size), or None for silence."""
    return _send(queue, _NOTHING if messages is None else messages)


@kernel
def _send(queue: Array, messages: Array) -> Array:
    later = np.zeros_like(queue)
    flocks, waiting, birds, width = queue.shape
    for flock in range(flocks):
        for bird in range(birds):
            for place in range(waiting - 1):
                for word in range(width):
                    later[flock, place, bird, word] = queue[flock, place + 1, bird, word]
            if len(messages):
                later[flock, -1, bird, 0] = 1
                for word in range(width - 1):
                    later[flock, -1, bird, 1 + word] = min(max(messages[flock, bird, word], -1), 1)
    return later


def arriving(flocks: Flocks) -> Array:
    """Return (flocks, birds, 1 + size): each bird's flag and message that are due now."""
    return np.ascontiguousarray(flocks.radio[:, 0])


def heard(rules: Rules, flocks: Flocks, nearest: Array) -> Array:
    """Return (flocks, birds, neighbors) bool: which of the sensed birds each one hears."""
    if not rules.message_size:
        return np.zeros(nearest.shape, bool)
    return _heard(nearest, arriving(flocks), flocks.keys, flocks.steps, rules.message_loss)


@kernel
def _heard(nearest: Array, due: Array, keys: Array, steps: Array, loss: float) -> Array:
    flocks, birds, neighbors = nearest.shape
    reached = np.zeros(nearest.shape, np.bool_)
    for flock in range(flocks):
        for receiver in range(birds):
            for place in range(neighbors):
                sender = nearest[flock, receiver, place]
                if sender >= 0 and due[flock, sender, 0]:
                    link = receiver * birds + sender
                    chance = uniform_at(keys[flock], steps[flock], _LOSS_STREAM, link)
                    reached[flock, receiver, place] = chance >= loss
    return reached
