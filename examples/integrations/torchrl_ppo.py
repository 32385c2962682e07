"""TorchRL's PPO, with one network for every bird. Usage: python torchrl_ppo.py [STEPS]"""

import subprocess
import sys

import gymnasium as gym
import torch
from tensordict.nn import AddStateIndependentNormalScale, TensorDictModule
from torch import nn
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, IndependentNormal, ProbabilisticActor, ValueOperator
from torchrl.trainers.algorithms import PPOTrainer

TASK, BIRDS, FILE = "VFormationFixedWing-v0", 9, "torchrl_agent.pt"
PPO = {"frames_per_batch": 4096, "minibatch_size": 512, "num_epochs": 3, "learning_rate": 2e-3}
PPO |= {"gamma": 0.95, "lmbda": 0.8, "loss_kwargs": {"entropy_bonus": False}}


def agent(env):
    return torch.load(FILE, weights_only=False)  # a torch module is a policy as it is


if __name__ == "__main__":
    torch.manual_seed(0)
    env = GymWrapper(gym.make_vec(f"vform_env:{TASK}", 256, autoreset_mode="Disabled"))
    env.set_seed(0)
    means = nn.Sequential(nn.Unflatten(-1, (BIRDS, 4)), MLP(4, 2, 1, 32), nn.Flatten(-2))
    normal = nn.Sequential(means, AddStateIndependentNormalScale(2 * BIRDS))
    module = TensorDictModule(normal, ["observation"], ["loc", "scale"])
    actor = ProbabilisticActor(
        module, ["loc", "scale"], distribution_class=IndependentNormal, return_log_prob=True
    )
    critic = ValueOperator(MLP(4 * BIRDS, 1, 2, 64))
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    PPOTrainer.from_env(env, actor=actor, critic=critic, total_frames=steps, **PPO).train()
    torch.save(means, FILE)
    arguments = ["benchmark", "--env", TASK, "--policy", f"{__file__}:agent"]
    subprocess.run([sys.executable, "-m", "vform_env", *arguments], check=True)
