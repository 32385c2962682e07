import numpy as np
import pytest
from scipy import stats

from vform_env.evaluation.suite import aggregates

# Three tasks of very different difficulty, four training seeds, 25 runs.
SCORES = np.random.default_rng(1).beta([[[1]], [[4]], [[9]]], 3, (3, 4, 25))


@pytest.mark.parametrize("count", [1, 3, 6, 18, 75])
def test_the_interquartile_mean_is_scipys_trimmed_mean(count):
    scores = SCORES.ravel()[::4][:count]
    assert aggregates.interquartile_mean(scores) == pytest.approx(stats.trim_mean(scores, 0.25))


@pytest.mark.parametrize("over", ["runs", "training seeds"])
def test_the_interval_is_scipys_bootstrap_with_a_sample_for_each_task(over):
    def iqm(*tasks, axis):
        return stats.trim_mean(np.concatenate(tasks, axis), 0.25, axis)

    np.random.seed(0)  # noqa: NPY002
    expected = stats.bootstrap(SCORES[:, 0], iqm, method="percentile").confidence_interval
    scores = SCORES[:, :1] if over == "runs" else SCORES[:, 0, :, None]
    found = aggregates.bootstrap(scores, aggregates.interquartile_mean, 0.05)
    assert found == pytest.approx(expected, abs=0.004)
    pooled = stats.bootstrap([SCORES[:, 0].ravel()], iqm, method="percentile").confidence_interval
    assert np.ptp(found) < 0.8 * np.ptp(pooled)


def test_one_tasks_interval_is_students():
    expected = stats.ttest_1samp(SCORES[1, 0], 0).confidence_interval(0.9)
    assert aggregates.mean_interval(SCORES[1, :1], 0.1) == pytest.approx(tuple(expected))
    assert aggregates.mean_interval(SCORES[1, :1, :1], 0.1) == (0, 1)
    assert aggregates.mean_interval(np.array([[0.0, 1.0]]), 0.1) == (0, 1)


def test_with_training_seeds_it_is_as_wide_as_welchs():
    scores = SCORES[1] * [[1], [0.9], [0.5], [0.8]]
    welch = stats.ttest_ind(scores.mean(0), scores.mean(1), equal_var=False).confidence_interval()
    assert aggregates.mean_interval(scores, 0.05) == pytest.approx(scores.mean() + np.array(welch))


def test_a_profile_is_scipys_survival_function():
    scores, thresholds = SCORES.ravel().round(1), np.arange(11) / 10
    expected = stats.ecdf(scores).sf.evaluate(thresholds)
    assert aggregates.profile(scores, thresholds) == pytest.approx(expected)
