"""The processor time of one frame of the window, beside that of a flock of 7."""

from time import process_time

import numpy as np

from vform_env.evaluation import Task, record
from vform_env.playback.loop import old_objects_frozen
from vform_env.rendering import picture
from vform_env.rendering.picture.canvas import pygame
from vform_env.rendering.recorded import scene_of
from vform_env.rendering.scene import DEFAULT_OVERLAYS


def by_birds():
    rows = ["| Birds | Median frame, ms | 95th percentile, ms | Median against 7 birds |"]
    rows.append("|---|---|---|---|")
    surface, medians = pygame.Surface(picture.default_size(1), 0, 32), []
    for birds in (7, 256, 1024):
        (task,) = Task(num_birds=birds).for_policies(["local-slots"])
        scene, times = scene_of(record(task.make_env(), "local-slots", seed=1_000_000)), []
        picture.draw(surface, [scene], 0, DEFAULT_OVERLAYS)
        with old_objects_frozen():
            for time in np.linspace(0, scene.end, 100):
                started = process_time()
                picture.draw(surface, [scene], time, DEFAULT_OVERLAYS)
                times.append(1000 * (process_time() - started))
        median, slow = np.percentile(times, [50, 95])
        medians.append(median)
        rows.append(f"| {birds:,} | {median:.0f} | {slow:.0f} | {median / medians[0]:.1f} |")
    return "\n".join(rows)
