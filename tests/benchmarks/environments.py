"""The environments' steps beside their peers', under random actions and with resets."""

import gymnasium as gym

import vform_env

from .probes import stepper
from .timing import Ratio, in_turns


def _gymnasium_steps(name, count):
    env = gym.make(name)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(count)]

    def steps():
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()

    return steps


def gymnasium_step(count=1200):
    ours, theirs = in_turns(
        _gymnasium_steps("VFormation-v0", count), _gymnasium_steps("Pendulum-v1", count), turns=50
    )
    return Ratio("`gym.make(...).step`", ours / count, "Pendulum-v1", theirs / count, 1)


def _pettingzoo_steps(env, count):
    env.reset(seed=0)
    actions = [{name: env.action_space(name).sample() for name in env.agents} for _ in range(count)]

    def steps():
        for action in actions:
            env.step(action)
            if not env.agents:
                env.reset()

    return steps


def pettingzoo_step(count=120):
    from mpe2 import simple_spread_v4

    peer = simple_spread_v4.parallel_env(N=7, max_cycles=60, continuous_actions=True)
    ours, theirs = in_turns(
        _pettingzoo_steps(vform_env.parallel_env(), count), _pettingzoo_steps(peer, count), turns=15
    )
    return Ratio("PettingZoo step", ours / count, "mpe2 `simple_spread`", theirs / count, 40)


def vector_step(flocks=4096, count=61):
    import torch
    import vmas

    torch.set_num_threads(1)
    peer = vmas.make_env("simple_spread", num_envs=flocks, n_agents=7, seed=0)
    actions = [peer.get_random_action(agent) for agent in peer.agents]

    def peer_steps():
        peer.reset()
        for _ in range(count):
            peer.step(actions)

    ours, theirs = in_turns(stepper("vector", flocks), peer_steps, turns=3)
    what = f"Vector step, {flocks:,} flocks"
    return Ratio(what, ours / count, "VMAS `simple_spread`", theirs / count, 10)
