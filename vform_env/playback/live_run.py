"""Runs as scenes: one that is being flown, and one that was recorded."""

from typing import Any

from ..evaluation.episode import Episode
from ..evaluation.task import Task
from ..policy.spec import PolicySpec
from ..rendering.recorded import scene_of as scene_of
from ..rendering.scene import LiveScene
from ..simulation.scenario import scenario_text
from ..storage.trajectory import Trajectory


class LiveRun:
    """One run, seeded as in an evaluation, with its scene. It may fly on after its end."""

    def __init__(
        self, task: Task, policy: PolicySpec, seed: int, start: dict[str, Any] | None = None
    ) -> None:
        env: Any = task.make_env()
        built = policy.build(env, seed)
        self._episode = Episode(env, built, seed=seed, options=start, label=policy.label)
        self._simulation = env.unwrapped.simulation
        self._ended: Trajectory | None = None
        self.edited = False
        """Whether the mouse changed the flock before the run ended."""
        self.scene = LiveScene(self._simulation)
        self.scene.begin()
        self.scene.guests = frozenset(policy.mix[0] if policy.mix else ())
        scenario = scenario_text(self._simulation.rules.disturbances)
        self.scene.name(policy.label, seed, scenario)

    @property
    def ended(self) -> bool:
        """Whether the run has reached its goal or its step limit."""
        return self._ended is not None

    @property
    def failed(self) -> bool:
        return self._ended is not None and not self._ended.success

    @property
    def trajectory(self) -> Trajectory:
        """The run up to its end, or as far as it has come."""
        return self._ended or self._episode.trajectory()

    def step(self) -> None:
        """Decide and move. The scene is left alone, so it may be drawn meanwhile."""
        self.edited |= self.scene.edited and not self.ended
        self._episode.refresh()  # as the mouse left it
        self._episode.step()

    def record(self) -> None:
        """Put the step that was just made into the scene."""
        self.scene.record(self._episode.decisions[-1])
        if self._episode.done and not self.ended:
            self._ended = self._episode.trajectory()
            self.scene.arrival = self._ended.steps if self._ended.success else None
