"""RLlib's PPO, with one network for every bird. Usage: python rllib_ppo.py [STEPS]"""

import subprocess
import sys

import gymnasium as gym
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune import register_env
from torch import nn

TASK, BIRDS, FILE = "VFormationFixedWing-v0", 9, "rllib_agent.pt"
PPO = {"train_batch_size": 4096, "minibatch_size": 512, "num_epochs": 3, "lr": 2e-3}
PPO |= {"gamma": 0.95, "lambda_": 0.8, "use_kl_loss": False}


class Shared(TorchRLModule, ValueFunctionAPI):
    def setup(self):
        bird = nn.Linear(4, 32), nn.Tanh(), nn.Linear(32, 2)
        nn.init.zeros_(bird[-1].weight)
        self.means = nn.Sequential(nn.Unflatten(-1, (BIRDS, 4)), *bird, nn.Flatten(-2))
        self.log_std = nn.Parameter(torch.zeros(2 * BIRDS))
        self.critic = nn.Sequential(nn.Linear(4 * BIRDS, 64), nn.Tanh(), nn.Linear(64, 1))
        nn.init.zeros_(self.critic[-1].weight)

    def _forward(self, batch, **_):
        means = self.means(batch["obs"])
        return {"action_dist_inputs": torch.cat([means, self.log_std.expand_as(means)], -1)}

    def compute_values(self, batch, embeddings=None):
        return self.critic(batch["obs"]).squeeze(-1)


def agent(env):
    return torch.load(FILE, weights_only=False)  # a torch module is a policy as it is


if __name__ == "__main__":
    register_env(TASK, lambda _: gym.make(f"vform_env:{TASK}"))
    config = PPOConfig().environment(TASK).training(**PPO).debugging(seed=0)
    config.env_runners(num_env_runners=0, num_envs_per_env_runner=64)
    algorithm = config.rl_module(rl_module_spec=RLModuleSpec(Shared)).build_algo()
    for _ in range(0, int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000, 4096):
        print("return:", algorithm.train()["env_runners"]["episode_return_mean"])
    torch.save(algorithm.get_module().means, FILE)
    arguments = ["benchmark", "--env", TASK, "--policy", f"{__file__}:agent"]
    subprocess.run([sys.executable, "-m", "vform_env", *arguments], check=True)
