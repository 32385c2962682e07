"""The mouse: it drags a bird with the left button, and removes one with the right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..picture.canvas import pygame
from ..picture.flock_view import Lens
from ..scene import LiveScene, Pose, Scene

_LEAST_GRIP = 14  # pixels


@dataclass
class _Edit:
    scene: LiveScene
    sky: pygame.Rect
    bird: int
    pointer: complex | None
    """Where on the sky the bird is to be, in pixels; None to remove it."""


class Hand:
    """What the mouse has done to the flocks. It shows at once, and takes effect in `apply`.

    A flock changes only between a step and its observation, so no policy acts on a stale one.
    """

    def __init__(self) -> None:
        self._edits: list[_Edit] = []
        self._held: _Edit | None = None
        self._grip = 0j

    @property
    def busy(self) -> bool:
        """Whether a bird is held, or a change has yet to take effect."""
        return bool(self._edits)

    def handle(
        self, event: pygame.Event, panes: Sequence[tuple[Scene, pygame.Rect]], time: float
    ) -> None:
        """Take in one event. `panes` holds each scene with the place of its sky."""
        if event.type == pygame.MOUSEBUTTONDOWN and self._held is None:
            for scene, sky in panes:
                if isinstance(scene, LiveScene) and sky.collidepoint(event.pos):
                    self._press(scene, sky, event, time)
        elif event.type in (pygame.MOUSEMOTION, pygame.MOUSEBUTTONUP) and self._held:
            sky = self._held.sky
            x, y = np.clip(np.subtract(event.pos, sky.topleft), 0, sky.size)
            self._held.pointer = complex(x, y) + self._grip
            if event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
                self._held = None
        elif event.type == pygame.WINDOWFOCUSLOST:  # the release may never come
            self._held = None

    def pose(self, scene: Scene, time: float) -> Pose:
        """The scene's pose, with the changes that are still to take effect."""
        pose = scene.pose(time)
        for edit in self._edits:
            if edit.scene is scene and edit.pointer is None:
                pose.opacity[edit.bird] = 0
            elif edit.scene is scene:
                pose.positions[edit.bird] = Lens(pose.camera, edit.sky.size).to_world(edit.pointer)
        return pose

    def apply(self) -> None:
        """Change the flocks, which must be shown at their latest step."""
        for edit in self._edits:
            if edit.pointer is None:
                edit.scene.remove(edit.bird)
            else:
                lens = Lens(edit.scene.moments[-1].camera, edit.sky.size)
                edit.scene.move(edit.bird, lens.to_world(edit.pointer))
        self._edits = [self._held] if self._held else []

    def _press(self, scene: LiveScene, sky: pygame.Rect, event: pygame.Event, time: float) -> None:
        pose, pointer = self.pose(scene, time), complex(*event.pos) - complex(*sky.topleft)
        lens, here = Lens(pose.camera, sky.size), pose.opacity == 1
        offsets = lens.to_screen(pose.positions) - pointer
        bird = int(np.where(here, abs(offsets), np.inf).argmin())
        if abs(offsets[bird]) > max(scene.model.wing * lens.scale, _LEAST_GRIP):
            return
        if event.button == pygame.BUTTON_LEFT:
            self._grip = offsets[bird]
            self._held = _Edit(scene, sky, bird, pointer + self._grip)
            self._edits.append(self._held)
        elif event.button == pygame.BUTTON_RIGHT and here.sum() > 2:
            self._edits.append(_Edit(scene, sky, bird, None))
