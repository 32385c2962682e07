import numpy as np
import pytest

from vform_env.simulation.distances import least_distance


@pytest.mark.parametrize("seed", range(20))
def test_the_least_distance_is_that_of_finely_sampled_motion(seed):
    rng = np.random.default_rng(seed)
    birds = rng.integers(3, 20)
    positions = rng.normal(0, 9, (birds, 2)) + rng.normal(0, 2, (4, birds, 2)).cumsum(axis=0)
    present = np.ones((4, birds), bool)
    present[2:, 0] = False
    least = np.inf
    for step in range(3):
        ends = positions[step : step + 2, present[step + 1]]
        path = np.linspace(*ends @ [1, 1j], 400)
        first, second = np.triu_indices(path.shape[1], 1)
        least = min(least, abs(path[:, first] - path[:, second]).min())
    assert least - 0.01 < least_distance(positions, present) <= least + 1e-12
