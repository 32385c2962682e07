"""The kernels that search a tree, against their twins that look at all pairs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from vform_env import FlockModel
from vform_env.model import dynamics, exact_cost, starts, tree_cost
from vform_env.model.flock_model import NO_PUSHES
from vform_env.model.neighbors import nearest_birds

MODEL = FlockModel()
MODELS = [
    MODEL,
    FlockModel(wing=0.2, view_angle=2.9, upwash_ahead=3, downwash_side=0.2, position_update="old"),
    FlockModel(wing=4, view_angle=0.1, wash_boundary=3, downwash_side=2, collision_distance=3),
]


@st.composite
def flocks(draw):
    """Dense starts, Vs, what lies between, grids full of ties, and heaps; some with birds gone."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    birds = draw(st.sampled_from([1, 2, 9, 60, 200, 400]))
    (x,), (v,) = starts.draw(MODEL.constants, rng.integers(2**63, size=1, dtype=np.uint64), birds)
    kind = draw(st.sampled_from(["forming", "grid", "scattered", "heap"]))
    if kind == "forming":
        left = draw(st.sampled_from([0, 1e-9, 1e-3, 0.1, 0.9, 1]))
        x = left * x + (1 - left) * MODEL.slots(birds, birds // 3)
        v = left * v + (1 - left) * np.array([3, 0])
    elif kind == "grid":
        x, v = x.round(), np.tile([0.0, 1], (birds, 1))
    elif kind == "scattered":
        x, v = x * rng.lognormal(0, 2), rng.normal(size=v.shape) * rng.lognormal(0, 3, (birds, 1))
    else:
        x[::2] = 1
    present = rng.random(birds) < draw(st.sampled_from([1, 1, 0.8, 0.05]))
    return x[None] + draw(st.sampled_from([0, 0, 1e6])), v[None], present[None]


@given(flocks(), st.sampled_from(MODELS))
def test_the_trees_cost_is_the_exact_one(flock, model):
    exact = exact_cost.score(model.constants, *flock)
    np.testing.assert_allclose(tree_cost.score(model.constants, *flock), exact, 1e-9, 1e-9)


@given(flocks(), st.sampled_from(MODELS), st.sampled_from([0, 0.1, 10]))
def test_the_tree_gives_the_same_motion_and_collisions(flock, model, push):
    (x, v, present), rng = flock, np.random.default_rng(0)
    pushes = rng.normal(0, push, x.shape) if push else NO_PUSHES
    motion = model.constants, x, v, rng.normal(size=x.shape), pushes, present
    np.testing.assert_equal(dynamics.advance_large(*motion), dynamics.advance(*motion))


@given(flocks(), st.sampled_from([1, 6, 40]), st.sampled_from([2.0, np.inf]))
def test_the_nearest_birds_come_by_distance_and_then_by_number(flock, count, reach):
    x, _, present = flock
    squares = cdist(x[0], x[0], "sqeuclidean")
    np.fill_diagonal(squares, np.inf)
    squares[(squares > reach**2) | ~present | ~present.T] = np.inf
    squares = np.pad(squares, [(0, 0), (0, count)], constant_values=np.inf)
    order = squares.argsort(kind="stable")[:, :count]
    expected = np.where(np.take_along_axis(squares, order, 1) < np.inf, order, -1)
    np.testing.assert_array_equal(nearest_birds(x, present, count, reach)[0], expected)


@pytest.mark.parametrize("noise", [0, 1e-4, 8e-4, 1.6e-3])
def test_the_goal_is_judged_well_at_1024_birds(noise):
    rng = np.random.default_rng(0)
    x = MODEL.slots(1024, 400) + rng.normal(5000, noise, (1, 1024, 2))
    v, present = rng.normal([1, 0], noise, x.shape), np.ones((1, 1024), bool)
    exact = exact_cost.score(MODEL.constants, x, v, present)[0, 0]
    assert MODEL.cost(x[0], v[0]) == pytest.approx(exact, rel=1e-9, abs=1e-12)
