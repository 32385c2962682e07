"""The constants of a task: all that a policy may read from an environment."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from .._registration import MAX_STEPS
from ..checks import number, one_of, switch, whole_number
from ..model.flock_model import FlockModel
from .disturbances import Disturbance, parse_scenario

MAX_BIRDS = 256

Reward = str | Callable[[dict[str, Any]], float]

_ARGUMENTS = (
    *("num_birds", "model", "goal_cost", "terminate_on_goal"),
    *("reward", "collision_penalty", "scenario", "render_mode"),
)


def refuse_unknown(names: Iterable[str], *own: str) -> None:
    """Refuse an argument that is neither common to all environments nor one of this one's `own`."""
    for name in names:
        one_of("argument", name, (*_ARGUMENTS, *own))


@dataclass(frozen=True)
class Rules:
    """An environment's arguments, checked. `VFormationEnv` describes each."""

    num_birds: int = 7
    model: FlockModel = field(default_factory=FlockModel)
    goal_cost: float = 0.1
    terminate_on_goal: bool = True
    reward: Reward = "cost"
    collision_penalty: float = 0.0
    scenario: Disturbance | None = None
    neighbors: int | None = None
    max_steps: int = MAX_STEPS

    @classmethod
    def checked(cls, **arguments: Any) -> "Rules":
        """Build the rules from an environment's arguments, or say which one is wrong."""
        refuse_unknown((name for name in arguments if name != "max_steps"), "neighbors")
        if arguments.get("model") is None:
            arguments.pop("model", None)
        rules = cls(**arguments)
        birds = whole_number("num_birds", rules.num_birds, 2, MAX_BIRDS)
        if not isinstance(rules.model, FlockModel):
            raise ValueError(f"model must be a FlockModel, got {rules.model!r}")
        if not callable(rules.reward):
            one_of("reward", rules.reward, ("cost", "log"))
        neighbors = rules.neighbors
        if neighbors is not None:
            neighbors = whole_number("neighbors", neighbors, 1, MAX_BIRDS - 1)
        scenario = parse_scenario(rules.scenario)
        if scenario is not None:
            scenario._check(birds)
        return replace(
            rules,
            num_birds=birds,
            goal_cost=number("goal_cost", rules.goal_cost, 0),
            terminate_on_goal=switch("terminate_on_goal", rules.terminate_on_goal),
            collision_penalty=number("collision_penalty", rules.collision_penalty, 0),
            scenario=scenario,
            neighbors=neighbors,
            max_steps=whole_number("the step limit", rules.max_steps, 1),
        )

    @property
    def observed_neighbors(self) -> int:
        """How many other birds a bird's own observation has room for."""
        return self.num_birds - 1 if self.neighbors is None else self.neighbors


def rules_of(env: Any) -> Rules:
    """Return the rules of one of our environments, however it is wrapped or vectorised."""
    layer, limits = env, []
    while not isinstance(layer, Rules):
        own = getattr(layer, "__dict__", {})
        limits.append(own.get("_max_episode_steps"))  # Gymnasium's TimeLimit
        inner = [
            own[name] for name in ("rules", "env", "venv", "aec_env", "par_env") if name in own
        ]
        if inner:
            layer = inner[0]
        elif own.get("envs"):
            layer = own["envs"][0]
        elif hasattr(layer, "get_attr"):  # the environments live in other processes
            layer, spec = layer.get_attr("rules")[0], layer.get_attr("spec")[0]
            limits.append(getattr(spec, "max_episode_steps", None))
        elif getattr(layer, "unwrapped", layer) is not layer:
            layer = layer.unwrapped
        else:
            raise ValueError(
                f"expected one of our environments, such as gym.make('VFormation-v0'), got {env!r}"
            )
    return replace(layer, max_steps=int(min(filter(None, limits), default=layer.max_steps)))
