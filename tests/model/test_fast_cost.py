import numpy as np
import pytest

from vform_env import FlockModel
from vform_env.model import exact_cost, fast_cost, lanes
from vform_env.model.compiler import kernel

ODD_MODEL = FlockModel(wing=0.6, view_angle=2.5, upwash_ahead=1.5, downwash_side=0.2, smoothing=3)


@kernel
def score_block(c, block, result):
    fast_cost.score_block(c, block, result)


def flocks(model, birds, count=320):
    """From perfect Vs to scattered flocks with any heading."""
    rng = np.random.default_rng(birds)
    spread = np.geomspace(1e-3, 3, count)[:, None, None]
    x = model.slots(birds, birds // 3) + spread * rng.normal(size=(count, birds, 2))
    x[::2] *= rng.uniform(0.05, 1, (count // 2, 1, 1))
    return x, [2, 0] + spread * rng.normal(size=x.shape), np.ones((count, birds), bool)


@pytest.mark.parametrize("model", [FlockModel(), ODD_MODEL])
@pytest.mark.parametrize("birds", [2, 7, 31, 100])
def test_the_float32_kernel_is_within_a_thousandth_of_the_exact_cost(model, birds):
    x, v, present = flocks(model, birds)
    state = np.concatenate([x, v], axis=2).astype(np.float32)
    exact = exact_cost.score(
        model.constants, state[..., :2].astype(float), state[..., 2:].astype(float), present
    )
    block = np.empty((birds, fast_cost.ROWS, lanes.WIDTH), np.float32)
    result, fast = np.empty((fast_cost.RESULTS, lanes.WIDTH), np.float32), []
    for sixteen in state.reshape(-1, lanes.WIDTH, birds, 4):
        block[:, :4] = sixteen.transpose(1, 2, 0)
        score_block(model.constants, block, result)
        fast.append(result[:4].T.copy())
    np.testing.assert_allclose(np.concatenate(fast), exact, rtol=1e-3, atol=1e-3)


def test_batches_fall_back_to_the_exact_cost_where_float32_could_mislead():
    model = FlockModel()
    x, v, present = flocks(model, 7, 38)
    x[0, 0] += 1e5
    x[1], v[1] = np.c_[np.arange(7) * 1e-9, np.arange(7) * 1.9], [1, 0]
    exact = exact_cost.score(model.constants, x, v, present)
    fast = fast_cost.score(model.constants, x, v, present, exact[20, 0])
    assert (fast[[0, 1, 20]] == exact[[0, 1, 20]]).all()
    assert (fast != exact).any()
    np.testing.assert_allclose(fast, exact, rtol=1e-3, atol=1e-3)
