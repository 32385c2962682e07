"""What the environments that hold one flock have in common."""

from typing import Any

from ..checks import Array
from ..rendering.display import RENDER_FPS, RENDER_MODES, Display
from ..simulation.rules import Rules
from ..simulation.simulation import Simulation

RENDERING: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}


class OneFlock:
    """A simulation of one flock, its state in the world frame, and its display."""

    metadata: dict[str, Any]

    def __init__(self, rules: Rules, render_mode: str | None) -> None:
        self.rules = rules
        self.render_mode = render_mode
        self._simulation = Simulation(rules)
        self._display = Display(self._simulation, render_mode, self.metadata)

    @property
    def positions(self) -> Array:
        """(birds, 2), world frame."""
        return self._simulation.positions[0]

    @property
    def velocities(self) -> Array:
        """(birds, 2), world frame."""
        return self._simulation.velocities[0]

    @property
    def present(self) -> Array:
        """(birds,) bool: False for a bird that has left the flock."""
        return self._simulation.present[0]

    def render(self) -> Any:
        """Return the frame in `rgb_array` mode; draw the window in `human` mode."""
        self._simulation.require_reset("render")
        return self._display.render()

    def close(self) -> None:
        """Close the window. Rendering again reopens it."""
        self._display.close()

    def _fly(self, actions: Array) -> tuple[Array, float, dict[str, Any], bool]:
        """Step and show it. Return the observation, reward, info, and whether the viewer quit."""
        observation, reward, info = self._simulation.step_one(actions)
        if self.render_mode is None:
            return observation, reward, info, False
        interrupted = self._display.advance()  # during which the mouse may change the flock
        return self._simulation.observe()[0], reward, self._simulation.info(), interrupted
