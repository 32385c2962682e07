"""Stable-Baselines3 models inside a user's policy, whose observations only that policy controls."""

import sys
import warnings
from typing import Any

from ..policy.sources import from_sb3, is_sb3, wrapped_sb3
from .fingerprint import objects_in


def warn_of_held_models(policy: Any, label: str) -> None:
    """Warn if the policy holds a model that needs normalised observations, and no statistics."""
    if "stable_baselines3" not in sys.modules:
        return
    held = objects_in(policy)
    if any(_normalizes(each) for each in held):
        return
    wrappers = [policy, *(each for each in held if hasattr(type(each), "for_birds"))]
    served = [wrapped_sb3(each) for each in wrappers]
    models = [each for each in held if hasattr(type(each), "learn") and is_sb3(each)]
    if any(_needs_statistics(model) for model in models if model not in served):
        warnings.warn(
            f"the policy {label} uses a model that was trained with VecNormalize. Assumed that "
            "your code normalises its observations. If it does not, pass the model itself, or "
            "call Learned(env, weights=model, statistics=PATH) in its place",
            stacklevel=2,
        )


def _normalizes(value: Any) -> bool:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    return bool(kinds & {"VecNormalize", "RunningMeanStd", "Normalization"})


def _needs_statistics(model: Any) -> bool:
    with warnings.catch_warnings(action="ignore"):  # of a model that does not tell
        try:
            return from_sb3(model, ready=True).normalizes
        except ValueError:  # it has lost them
            return True
