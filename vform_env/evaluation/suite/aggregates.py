"""Statistics of scores, after Agarwal et al., arXiv 2108.13264. `delta` is the chance of error.

Scores are (tasks, training seeds, runs). Every training seed flies the same starts.
"""

from collections.abc import Callable

import numpy as np

from ...checks import Array
from ..statistics import Interval, student_quantile

RESAMPLES = 5000
_SCORES_AT_ONCE = 2**20


def mean_interval(scores: Array, delta: float) -> Interval:
    """For the mean of one task's scores, (training seeds, runs): Student's t, cut to [0, 1].

    The variances over the starts and over the training seeds add, as in Welch's test.
    """
    if scores.shape[1] < 2:
        return 0.0, 1.0
    means = [each for each in (scores.mean(axis=0), scores.mean(axis=1)) if len(each) > 1]
    parts = np.array([each.var(ddof=1) / len(each) for each in means])
    half, mean = 0.0, float(scores.mean())
    if parts.sum() > 1e-30:
        freedom = parts.sum() ** 2 / (parts**2 / [len(each) - 1 for each in means]).sum()
        half = student_quantile(freedom, delta) * float(np.sqrt(parts.sum()))
    return max(mean - half, 0.0), min(mean + half, 1.0)


def interquartile_mean(scores: Array) -> Array:
    """The mean of the middle half of the scores on the last axis."""
    cut = scores.shape[-1] // 4
    return np.asarray(np.sort(scores)[..., cut : scores.shape[-1] - cut].mean(axis=-1))


def profile(scores: Array, thresholds: Array) -> Array:
    """The share of the scores on the last axis that lie above each threshold: (..., thresholds)."""
    return np.stack([(scores > threshold).mean(axis=-1) for threshold in thresholds], axis=-1)


def bootstrap(
    scores: Array, statistic: Callable[[Array], Array], delta: float, resamples: int = RESAMPLES
) -> Array:
    """The percentile interval, (2, ...), of a statistic of all scores, stratified by task.

    Within each task, the starts and the training seeds are drawn with replacement. The random
    numbers are fixed, so the same scores give the same interval.
    """
    (tasks, seeds, runs), rng = scores.shape, np.random.default_rng(0)
    values, at_once = [], max(1, _SCORES_AT_ONCE // scores.size)
    for done in range(0, resamples, at_once):
        count = min(at_once, resamples - done)
        drawn = scores[
            np.arange(tasks)[:, None, None],
            rng.integers(seeds, size=(count, tasks, seeds, 1)),
            rng.integers(runs, size=(count, tasks, 1, runs)),
        ]
        values.append(statistic(drawn.reshape(count, -1)))
    return np.asarray(np.quantile(np.concatenate(values), [delta / 2, 1 - delta / 2], axis=0))
