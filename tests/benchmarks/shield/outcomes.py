"""Collisions, success and steps of shielded policies, beside ORCA that is tuned for each case."""

from itertools import product

from vform_env.evaluation import evaluate
from vform_env.policy.spec import PolicySpec

from .orca import Orca

SEED, RUNS = 1_000_000, 1000
CASES = (
    *((name, None) for name in ("learned", "ppo")),
    *(("dampc", scenario) for scenario in ("wind", "noise", "crash", "displace")),
)
GRID = tuple(product((0.51, 0.6, 0.7, 0.8, 1.0), (1, 2, 4), (False, True)))
ROUNDS = ((10, 10), (40, 3), (150, 1))
"""Successive halving, on seeds that are not reported: the runs, and how many settings go on."""


def under_orca(name, settings):
    return lambda env, seed: Orca(PolicySpec.of(name).build(env, seed), *settings)


def tune(name, scenario):
    """The settings with the most runs that succeed without a collision; then the fewest steps."""
    kept, seed = GRID, 0

    def loss(settings):
        found = evaluate(
            under_orca(name, settings), task={"scenario": scenario}, runs=runs, seed=seed
        )
        return -found.collision_free_rate, found.mean_steps or 0

    for runs, survivors in ROUNDS:
        kept, seed = sorted(kept, key=loss)[:survivors], seed + runs
    return kept[0]


def row(name, scenario, label, policy):
    found = evaluate(policy, task={"scenario": scenario}, runs=RUNS, seed=SEED)
    share = "" if found.intervention_share is None else f"{found.intervention_share:.3f}"
    figures = f"{found.collision_rate:.3f} | {found.success_rate:.3f} | {found.mean_steps:.2f}"
    return f"| `{name}` | {scenario or 'none'} | {label} | {figures} | {share} |"


def table():
    yield "| Policy | Disturbance | Filter | Collided | Success | Steps | Intervened |"
    yield "|---|---|---|---:|---:|---:|---:|"
    for name, scenario in CASES:
        if scenario is None:
            yield row(name, scenario, "none", name)
        yield row(name, scenario, "shield", f"{name}+shield")
        settings = tune(name, scenario)
        yield row(name, scenario, f"ORCA {settings}", under_orca(name, settings))
