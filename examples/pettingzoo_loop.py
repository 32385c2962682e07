"""The PettingZoo loop with a policy of your own: one function, from a bird's view to its action."""

import numpy as np

import vform_env

SPOT = np.array([1.0, 1.89])  # where a bird's leader should be: this far ahead, and to the left


def follow(observation):
    """Fly with the flock, and line up with the birds beside you. All is in the bird's own frame."""
    speed, others = observation[0], observation[1:].reshape(-1, 4)
    drift = (others[:, 2:].sum(axis=0) + np.array([speed, 0])) / (len(others) + 1)
    ahead = drift / np.linalg.norm(drift)
    axes = np.array([ahead, [-ahead[1], ahead[0]]])  # the flock's: along, and to the left
    offsets = others[:, :2] @ axes.T
    # In one diagonal line, a bird's rank from right to left says where the centre must be.
    centre = offsets.sum(axis=0) / (len(others) + 1)
    error = centre - np.sign(offsets[:, 1]).sum() / 2 * SPOT
    wanted = drift + 0.3 * error / max(1, np.linalg.norm(error)) @ axes
    return np.clip((wanted / speed - [1, 0]) / 0.9, -1, 1).astype(np.float32)


env = vform_env.parallel_env(num_birds=5)  # add render_mode="human" to see it
observations, infos = env.reset(seed=0)
steps = 0
while env.agents:
    actions = {bird: follow(observations[bird]) for bird in env.agents}
    observations, rewards, terminations, truncations, infos = env.step(actions)
    steps += 1
env.close()

info = infos["bird_0"]
print(f"success: {info['is_success']} after {steps} steps, cost {info['cost']:.3f}")
