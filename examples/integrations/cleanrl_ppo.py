"""PPO in one file, in CleanRL's manner, with one network for every bird.

Usage: python cleanrl_ppo.py [STEPS]
"""

import subprocess
import sys

import gymnasium as gym
import torch
from torch import nn

TASK, FILE = "VFormationFixedWing-v0", "cleanrl_agent.pt"
FLOCKS, ROLLOUT, EPOCHS, MINIBATCH = 256, 16, 3, 512
GAMMA, LAMBDA, CLIP, LEARNING_RATE = 0.95, 0.8, 0.2, 2e-3


class ActorCritic(nn.Module):
    """The actor turns each bird's x, y, vx and vy into its action. The critic sees the flock."""

    def __init__(self, birds):
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(4, 32), nn.Tanh(), nn.Linear(32, 2))
        self.critic = nn.Sequential(
            nn.Linear(4 * birds, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 1)
        )
        self.log_std = nn.Parameter(torch.zeros(2 * birds))
        for network in (self.actor, self.critic):
            nn.init.zeros_(network[-1].weight)

    def forward(self, observations):
        return self.actor(observations.unflatten(-1, (-1, 4))).flatten(-2)

    def distribution(self, observations):
        return torch.distributions.Normal(self(observations), self.log_std.exp())

    def value(self, observations):
        return self.critic(observations).squeeze(-1)


@torch.no_grad()
def collect(envs, model, observations):
    """Step every flock ROLLOUT times. Return the flat batch, and the last observations."""
    steps = []
    for _ in range(ROLLOUT):
        seen = torch.tensor(observations)
        distribution = model.distribution(seen)
        actions = distribution.sample()
        observations, rewards, terminated, truncated, info = envs.step(actions.clamp(-1, 1).numpy())
        reached = observations.copy()  # a flock that ended has started anew already
        for flock in truncated.nonzero()[0]:
            reached[flock] = info["final_obs"][flock]
        future = model.value(torch.tensor(reached)) * torch.tensor(~terminated)
        errors = torch.tensor(rewards).float() + GAMMA * future - model.value(seen)
        log_probs = distribution.log_prob(actions).sum(-1)
        steps.append((seen, actions, log_probs, errors, torch.tensor(~(terminated | truncated))))
    seen, actions, log_probs, advantages, goes_on = map(torch.stack, zip(*steps, strict=True))
    for step in reversed(range(ROLLOUT - 1)):
        advantages[step] += GAMMA * LAMBDA * goes_on[step] * advantages[step + 1]
    batch = seen, actions, log_probs, advantages, advantages + model.value(seen)
    return [each.flatten(0, 1) for each in batch], observations


def update(model, optimizer, batch):
    for _ in range(EPOCHS):
        for rows in torch.randperm(FLOCKS * ROLLOUT).split(MINIBATCH):
            seen, actions, log_probs, advantages, returns = (each[rows] for each in batch)
            advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
            ratio = (model.distribution(seen).log_prob(actions).sum(-1) - log_probs).exp()
            gain = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
            loss = 0.5 * (model.value(seen) - returns).square().mean() - gain.mean()
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(model.parameters(), 0.5)
            optimizer.step()


def train(steps):
    torch.manual_seed(0)
    envs = gym.make_vec(f"vform_env:{TASK}", FLOCKS, autoreset_mode="SameStep")
    model = ActorCritic(envs.rules.num_birds)
    optimizer = torch.optim.Adam(model.parameters())
    observations, _ = envs.reset(seed=0)
    for done in range(0, steps, FLOCKS * ROLLOUT):
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        batch, observations = collect(envs, model, observations)
        update(model, optimizer, batch)
        print(f"step {done + FLOCKS * ROLLOUT}: discounted return {batch[-1].mean():.2f}")
    torch.save(model.state_dict(), FILE)


def agent(env):
    """What `--policy cleanrl_ppo.py:agent` flies. A torch module is a policy as it is."""
    model = ActorCritic(env.unwrapped.rules.num_birds)
    model.load_state_dict(torch.load(FILE))
    return model


if __name__ == "__main__":
    train(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    vform = [sys.executable, "-m", "vform_env"]
    subprocess.run(
        [*vform, "benchmark", "--env", TASK, "--policy", f"{__file__}:agent"], check=True
    )
