"""PPO trained with and without the shield, on the same budget, and flown both ways."""

import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from controllers.learning import FlockVecEnv, train
from vform_env.evaluation import evaluate

SEED, RUNS, STEPS = 1_000_000, 1000, 3_000_000
TRAINING_SEEDS = (0,)


def trained(folder, seed, shield):
    """Train. Return the CPU seconds, and how many of the flocks' steps had a collision."""
    counts, step = Counter(), FlockVecEnv.step_wait

    def counted(env):
        result = step(env)
        if not env.rules.terminate_on_goal:  # not the flights for the learning curve
            counts["collided"] += sum(info["collisions"] > 0 for info in result[3][::7])
        return result

    start = time.process_time()
    with patch.object(FlockVecEnv, "step_wait", counted):
        train("ppo", out=folder, birds=7, steps=STEPS, seed=seed, shield=shield, progress=False)
    return time.process_time() - start, counts["collided"]


def table():
    yield (
        "| Trained | Seed | Seconds | Collisions in training | Flown | Collided | Success | Steps "
        "| Intervened |\n|---|---:|---:|---:|---|---:|---:|---:|---:|"
    )
    for seed in TRAINING_SEEDS:
        for shield, label in ((False, "bare"), (True, "shielded")):
            with tempfile.TemporaryDirectory() as temporary:
                folder = Path(temporary, "run")
                seconds, collisions = trained(folder, seed, shield)
                for switch, flown in (("", "bare"), ("+shield", "shielded")):
                    found = evaluate(f"{folder / 'weights.npz'}{switch}", runs=RUNS, seed=SEED)
                    share = f"{found.intervention_share:.3f}" if switch else ""
                    yield (
                        f"| {label} | {seed} | {seconds:.0f} | {collisions:,} | {flown} | "
                        f"{found.collision_rate:.3f} | {found.success_rate:.3f} | "
                        f"{found.mean_steps or 0:.2f} | {share} |"
                    )
