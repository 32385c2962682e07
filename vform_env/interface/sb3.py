"""The vector environment for Stable-Baselines3, which this module loads."""

from ..envs.sb3 import FlockVecEnv

__all__ = ["FlockVecEnv"]
