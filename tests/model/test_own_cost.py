import copy
import pickle
import types

import numba
import numpy as np
import pytest

from vform_env import FlockModel

STATE = np.zeros((2, 2)), np.ones((2, 2))
NUMBER, TABLE, SETTINGS = 1.0, np.array([10.0]), types.ModuleType("settings")
SETTINGS.SCALE = 1.0


@numba.njit
def from_table():
    return TABLE[0]


def reads_globals(positions, velocities):
    return NUMBER + from_table()


def reads_a_module(positions, velocities):
    return SETTINGS.SCALE


def test_a_model_and_its_copies_keep_the_globals_as_they_were_when_it_was_made(monkeypatch):
    first = FlockModel(cost_function=reads_globals)
    assert FlockModel(cost_function=reads_globals).cost_address == first.cost_address
    monkeypatch.setitem(globals(), "NUMBER", 2.0)
    monkeypatch.setitem(globals(), "TABLE", np.array([20.0]))
    second = FlockModel(cost_function=reads_globals)
    TABLE[0] = 30
    assert second.cost_address != first.cost_address
    for model, cost in ((first, 11), (second, 22), (FlockModel(cost_function=reads_globals), 32)):
        for each in (model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
            assert each.cost(*STATE) == cost


@pytest.mark.parametrize("cost", [reads_a_module, numba.njit(reads_a_module)])
def test_a_new_model_sees_a_changed_setting_of_another_module(cost, monkeypatch):
    assert FlockModel(cost_function=cost).cost(*STATE) == 1
    monkeypatch.setattr(SETTINGS, "SCALE", 3.0)
    assert FlockModel(cost_function=cost).cost(*STATE) == 3
