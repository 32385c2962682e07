"""The picture of a flock: ground, air, trails, links and birds."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...checks import Array
from .. import silhouette
from .. import wash_field as air
from ..camera import Camera, ease
from ..scene import Pose, Scene
from . import canvas as brush
from .canvas import Color, mix, pairs, pygame

_TRAIL_STEPS = 4.0
_BEATS_A_STEP = 0.6
_SMALLEST_WING = 4.0  # pixels: birds stay visible however far the camera backs off
_FINEST_GRID = 56  # pixels
_OVERSAMPLING = 4

_STRONGEST_LIFT = 2.5
_GLOW = np.tanh(0.8 * np.linspace(0, _STRONGEST_LIFT, 256))[:, None]
_WASH = np.vstack([_GLOW[:0:-1] * [74, 4, 44], _GLOW * [4, 98, 112]]).astype(np.uint8)
"""The light that is added, from the strongest downwash to the strongest upwash."""
_ARC = np.linspace(0, 1, 13) * (1 + 0.4j * np.linspace(1, 0, 13))
"""A link from 0 to 1. It bows, so that links along one arm of a V stay apart."""


@dataclass(frozen=True)
class Lens:
    """Maps between the world and the pixels of a picture of `size`."""

    camera: Camera
    size: tuple[int, int]

    @property
    def scale(self) -> float:
        """Pixels per unit of length."""
        return min(self.size) / (2 * self.camera.reach)

    def to_screen(self, points: Any) -> Any:
        return np.conj(points - self.camera.center) * self.scale + complex(*self.size) / 2

    def to_world(self, points: Any) -> Any:
        return np.conj(points - complex(*self.size) / 2) / self.scale + self.camera.center


def draw_sky(
    surface: pygame.Surface, scene: Scene, time: float, pose: Pose, overlays: Collection[str]
) -> None:
    """Fill `surface` with the flock in `pose`, and its history up to `time`."""
    lens = Lens(pose.camera, surface.size)
    surface.fill(brush.SKY)
    _ground(surface, lens)
    if "upwash" in overlays:
        surface.blit(_wash(lens, scene, pose), special_flags=pygame.BLEND_RGB_ADD)
    # Lines are drawn as light, on black, and added: so they fade into whatever lies beneath.
    light = pygame.Surface(surface.size)
    if "cones" in overlays:
        _cones(light, lens, scene, pose)
    _trails(light, lens, scene, time, pose)
    if "links" in overlays:
        _links(light, lens, scene, time, pose)
    surface.blit(light, special_flags=pygame.BLEND_RGB_ADD)
    _birds(surface, lens, scene, time, pose)


def _ground(surface: pygame.Surface, lens: Lens) -> None:
    """A grid that is fixed in the world. Finer lines fade out as the camera backs off."""
    width, height = surface.size
    finest = 2.0 ** math.ceil(math.log2(_FINEST_GRID / lens.scale))
    corner = lens.to_world(0j)
    for spacing in (finest, 2 * finest):
        gap = spacing * lens.scale
        color = mix(brush.SKY, brush.GRID, math.log2(gap / _FINEST_GRID))
        for x in np.arange(-corner.real % spacing * lens.scale, width, gap).tolist():
            surface.fill(color, (round(x), 0, 1, height))
        for y in np.arange(corner.imag % spacing * lens.scale, height, gap).tolist():
            surface.fill(color, (0, round(y), width, 1))


def _wash(lens: Lens, scene: Scene, pose: Pose) -> pygame.Surface:
    """Upwash in teal and downwash in plum, computed on a coarse grid and scaled up."""
    width, height = lens.size
    cell = max(3, round(min(lens.size) / 150))
    xs = lens.to_world(np.linspace(0, width, width // cell + 2)).real
    ys = lens.to_world(1j * np.linspace(height, 0, height // cell + 2)).imag
    here = pose.opacity > 0.5
    lift = air.lift_grid(scene.model, xs, ys, pose.positions[here], pose.headings[here])
    shades = np.rint(255 * np.clip(lift[:, ::-1] / _STRONGEST_LIFT, -1, 1)).astype(int) + 255
    return pygame.transform.smoothscale(pygame.surfarray.make_surface(_WASH[shades]), lens.size)


def _cones(light: pygame.Surface, lens: Lens, scene: Scene, pose: Pose) -> None:
    """Each bird's view: green if it is clear, red and cut short where a wing is in it."""
    here = pose.opacity > 0.5
    positions, headings = pose.positions[here], pose.headings[here]
    outlines = []
    for bird, position in enumerate(positions):
        edge, blocked = air.view_cone(scene.model, positions, headings, bird)
        color = brush.RED if blocked else brush.GREEN
        outlines.append((color, pairs(lens.to_screen(np.append(edge, position)))))
    for color, outline in outlines:
        pygame.draw.polygon(light, mix(brush.BLACK, color, 0.08), outline)
    for color, outline in outlines:
        pygame.draw.aalines(light, mix(brush.BLACK, color, 0.3), True, outline)


def _trails(light: pygame.Surface, lens: Lens, scene: Scene, time: float, pose: Pose) -> None:
    """Ribbons that narrow and fade with age. Moving a bird with the mouse cuts its trail."""
    birds = np.flatnonzero(pose.opacity)
    time = min(time, scene.end)
    ages = np.linspace(1, 0, min(max(900 // len(birds), 6), 48))
    times = time - _TRAIL_STEPS * ages
    path = lens.to_screen(np.array([scene.positions(moment) for moment in times.tolist()]))
    since = np.zeros(len(pose.positions))
    for step in range(math.floor(times[0]), math.ceil(time) + 1):
        moment = scene.moment(step)
        since[list(moment.moved)] = moment.step
    near = abs(path) < 3 * sum(lens.size)
    shown = near[1:] & near[:-1] & (times[1:, None] > since) & (pose.opacity == 1)
    shown &= (times[:-1, None] >= since) | (since == 0)
    points, widest = pairs(path), min(0.09 * scene.model.wing * lens.scale, 5)
    for piece, age in enumerate(ages[1:].tolist()):
        width = max(1, round(widest * (1 - age)))
        ours, theirs = (
            mix(brush.BLACK, color, 0.62 * (1 - age) ** 1.3) for color in (brush.BLUE, brush.VIOLET)
        )
        for bird in np.flatnonzero(shown[piece]).tolist():
            color = theirs if bird in scene.guests else ours
            pygame.draw.aaline(light, color, points[piece][bird], points[piece + 1][bird], width)


def _links(light: pygame.Surface, lens: Lens, scene: Scene, time: float, pose: Pose) -> None:
    """Lines from each winner of a consensus round to its neighbourhood, a colour for each round."""
    before, after, share = scene.around(time)
    points, fade = lens.to_screen(pose.positions), ease(share / 0.4)
    radius = max(0.62 * scene.model.wing * lens.scale, 6)
    layers = [(1 - fade, before.decision), (fade, after.decision)]
    for strength, decision in sorted(layers, key=lambda layer: layer[0]):
        if decision is None or strength == 0:
            continue
        for number, round_ in reversed(list(enumerate(decision.rounds))):
            color = mix(brush.BLACK, brush.ROUNDS[number % len(brush.ROUNDS)], 0.7 * strength)
            for winner, members in zip(round_.winners, round_.neighborhoods, strict=True):
                if pose.opacity[winner] < 1:
                    continue
                hub = points[winner]
                ends = points[[bird for bird in members if pose.opacity[bird] == 1], None]
                pygame.draw.aacircle(light, color, pairs(hub), radius, 1)
                for arc in pairs(hub + (ends - hub) * _ARC):
                    pygame.draw.aalines(light, color, False, arc)


def _birds(surface: pygame.Surface, lens: Lens, scene: Scene, time: float, pose: Pose) -> None:
    """White birds, which turn gold as they find upwash and red while they collide."""
    model, birds = scene.model, np.flatnonzero(pose.opacity)
    positions, headings = pose.positions[birds], pose.headings[birds]
    lifts = air.lift_at(model, positions, positions, headings) * scene.has_terms
    apart = abs(positions[:, None] - positions) + np.diag(np.full(len(birds), np.inf))
    before, after, _ = scene.around(time)
    # The drawn path is rounded, so nearness on it counts only in a step that had a collision.
    colliding = (apart.min(axis=1) < model.collision_distance) & (
        after.collisions > before.collisions
    )
    wing = max(model.wing * lens.scale, _SMALLEST_WING)
    sprites = []
    for row, bird in enumerate(birds.tolist()):
        color = brush.VIOLET if bird in scene.guests else mix(brush.TEXT, brush.GOLD, lifts[row])
        phase = 2 * math.pi * _BEATS_A_STEP * time + 2.4 * bird
        at, heading = lens.to_screen(positions[row]), headings[row].conjugate() * wing
        sprite, corner = _sprite(at, heading, phase, brush.RED if colliding[row] else color)
        sprite.set_alpha(round(255 * pose.opacity[bird]))
        sprites.append((sprite, corner))
    for sprite, (x, y) in sprites:
        shadow = sprite.copy()
        shadow.fill((0, 0, 0, 80), special_flags=pygame.BLEND_RGBA_MULT)
        surface.blit(shadow, (x + 0.16 * wing, y + 0.26 * wing))
    surface.blits(sprites)


def _sprite(
    at: complex, heading: complex, phase: float, color: Color
) -> tuple[pygame.Surface, tuple[int, int]]:
    """One anti-aliased bird, exact to a fraction of a pixel, and where its corner goes."""
    wings, body = at + heading * silhouette.beating(phase), at + heading * silhouette.BODY
    outline: Array = np.concatenate([wings, body])
    left, top = math.floor(outline.real.min()), math.floor(outline.imag.min())
    size = math.ceil(outline.real.max()) - left + 1, math.ceil(outline.imag.max()) - top + 1
    large = pygame.Surface((size[0] * _OVERSAMPLING, size[1] * _OVERSAMPLING), pygame.SRCALPHA)
    feathers = mix(color, brush.SKY, 0.08)
    large.fill((*feathers, 0))  # so that the edge blends to nothing, and not to black
    for shape, shade in ((wings, feathers), (body, mix(color, (255, 255, 255), 0.5))):
        pygame.draw.polygon(large, shade, pairs((shape - complex(left, top)) * _OVERSAMPLING))
    return pygame.transform.smoothscale(large, size), (left, top)
