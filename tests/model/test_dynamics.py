import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from vform_env import FlockModel
from vform_env.model import dynamics, fast_motion, starts
from vform_env.model.flock_model import NO_PUSHES

MODEL = FlockModel()
ANY = st.floats(-1.5, 1.5) | st.floats(allow_nan=False, allow_infinity=False)


@given(st.floats(0.01, 5), st.floats(-4, 4), ANY, ANY)
@example(0.01, 0, -1, 0)
@example(0.011, 1, -0.7, 0.7)
@example(5, 0, 1, 1)
def test_no_action_breaks_the_limits(speed, angle, along, left):
    before = speed * np.array([[np.cos(angle), np.sin(angle)]])
    _, after, _ = MODEL.step([[0, 0]], before, [[along, left]])
    assert 0.01 * (1 - 1e-12) <= np.linalg.norm(after) <= 5 * (1 + 1e-12)
    assert np.linalg.norm(after - before) <= 0.9 * speed * (1 + 1e-9)


@given(st.floats(0.8, 1.2), ANY, ANY)
def test_no_action_leaves_a_narrow_band_of_speeds(speed, along, left):
    model = FlockModel(min_speed=0.8, max_speed=1.2, acceleration_ratio=0.15)
    _, after, _ = model.step([[0, 0]], [[speed, 0]], [[along, left]])
    assert 0.8 - 1e-12 <= np.linalg.norm(after) <= 1.2 + 1e-12
    assert np.linalg.norm(after - [speed, 0]) <= 0.15 * speed * (1 + 1e-9)


def test_an_empty_band_of_speeds_is_refused():
    with pytest.raises(ValueError, match="min_speed must be below max_speed, got 2 and 1"):
        FlockModel(min_speed=2, max_speed=1)


def test_an_action_is_along_and_to_the_left_of_the_heading():
    x, v, _ = MODEL.step([[0, 0], [9, 9]], [[0, 2], [0, 2]], [[0.5, 0], [0, 0.5]])
    np.testing.assert_allclose(v, [[0, 2.9], [-0.9, 2]])
    np.testing.assert_allclose(x, [[0, 2.9], [8.1, 11]])


def test_the_printed_update_moves_by_the_old_velocity():
    x, v, _ = FlockModel(position_update="old").step([[0, 0]], [[2, 0]], [[1, 0]])
    np.testing.assert_allclose([x[0], v[0]], [[2, 0], [3.8, 0]])


@pytest.mark.parametrize(("gap", "pairs"), [(0.99, 1), (1.01, 0)])
def test_birds_that_pass_within_a_step_collide_by_their_closest_approach(gap, pairs):
    assert MODEL.step([[0, 0], [4, gap]], [[4, 0], [-4, 0]], np.zeros((2, 2)))[2] == pairs


@pytest.mark.parametrize("pushed", [False, True])
@pytest.mark.parametrize(
    "model", [MODEL, FlockModel(min_speed=0.35, max_speed=1.1, position_update="old")]
)
def test_motion_in_lanes_equals_the_plain_motion_to_the_last_bit(model, pushed):
    rng = np.random.default_rng(0)
    x, v = starts.draw(model.constants, np.arange(37, dtype=np.uint64), 5)
    present, collisions = rng.random((37, 5)) < 0.9, 0
    for _ in range(30):
        actions = rng.normal(size=x.shape) * rng.choice([-0.0, 0.5, 1, 1e200], x.shape)
        pushes = rng.normal(0, 0.1, x.shape) if pushed else NO_PUSHES
        motion = model.constants, x, v, actions, pushes, present
        x, v, counts = plain = dynamics.advance(*motion)
        np.testing.assert_equal(fast_motion.advance(*motion), plain)
        collisions += counts.sum()
    assert collisions


@pytest.mark.parametrize("birds", [2, 7, 9, 31, 256])
def test_starts_fill_their_square_and_keep_apart(birds):
    x, v = starts.draw(MODEL.constants, np.arange(100, dtype=np.uint64), birds)
    side = max(3, 1.5 * (np.sqrt(birds) - 1))
    assert 0 <= x.min() < 0.05 * side and 0.95 * side < x.max() <= side
    assert 0.25 <= v.min() < 0.27 and 0.73 < v.max() <= 0.75
    assert min(pdist(flock).min() for flock in x) >= 1
