"""AgileRL's PPO, with one network for every bird. Usage: python agilerl_ppo.py [STEPS]"""

import subprocess
import sys
from functools import cache

import gymnasium as gym
import torch
from agilerl.algorithms import PPO
from agilerl.training.train_on_policy import train_on_policy

TASK, FILE, FLOCKS, BIRDS = "VFormationFixedWing-v0", "agilerl_agent.pt", 256, 9
SETTINGS = {"learn_step": 16 * FLOCKS * BIRDS, "batch_size": 2048, "update_epochs": 2, "lr": 2e-3}
SETTINGS |= {"gamma": 0.95, "gae_lambda": 0.8, "action_std_init": 0.0, "ent_coef": 0.0}
SIZES = {"encoder_config": {"hidden_size": [16]}, "head_config": {"hidden_size": [16]}}
load = cache(PPO.load)  # `agent` is called for every run


class Birds(gym.vector.VectorEnv):
    """Each bird is an environment: it observes its x, y, vx and vy, and gets the flock's reward."""

    def __init__(self):
        self.flocks = gym.make_vec(f"vform_env:{TASK}", FLOCKS, autoreset_mode="SameStep")
        self.flocks.reset(seed=0)
        self.num_envs = FLOCKS * BIRDS

    def reset(self, **arguments):
        return self.flocks.reset(**arguments)[0].reshape(-1, 4), {}

    def step(self, actions):
        observations, *results, _ = self.flocks.step(actions.reshape(FLOCKS, -1))
        return observations.reshape(-1, 4), *(each.repeat(BIRDS) for each in results), {}


def agent(env):
    actor = load(FILE).actor
    means = actor.head_net.wrapped  # `get_action` would draw around them
    return lambda flock: means(actor.extract_features(torch.tensor(flock).view(-1, 4)))


if __name__ == "__main__":
    torch.manual_seed(0)
    spaces = gym.spaces.Box(-1e6, 1e6, (4,)), gym.spaces.Box(-1, 1, (2,))
    ppo = PPO(*spaces, num_envs=FLOCKS * BIRDS, net_config=SIZES | {"latent_dim": 16}, **SETTINGS)
    steps = BIRDS * (int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    (ppo,), _ = train_on_policy(Birds(), TASK, "PPO", [ppo], max_steps=steps, evo_steps=steps // 4)
    ppo.save_checkpoint(FILE)
    arguments = ["benchmark", "--env", TASK, "--policy", f"{__file__}:agent"]
    subprocess.run([sys.executable, "-m", "vform_env", *arguments], check=True)
