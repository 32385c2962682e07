import ctypes
import sys
import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from controllers import DAMPC, PerBird, Slots
from vform_env.evaluation.fingerprint import fingerprint

CELL = """
import functools, dataclasses, numpy as np
GAIN, TABLE, WEIGHTS, NAMES = 0.5, {"a": [1, 2]}, np.ones(3), {"x", "y"}
RNG, UNUSED = np.random.default_rng(), 1

@functools.lru_cache
def helper(x, power=2):
    return [x**power for _ in NAMES]

class Base:
    bias = 0.1
    @property
    def size(self):
        return TABLE["a"][1]

@dataclasses.dataclass
class Policy(Base):
    scale: float = 1.5
    def predict(self, observation):
        return GAIN * WEIGHTS * helper(self.size) + RNG.normal()
"""


def of(cell):
    space = {"__name__": "__main__"}
    exec(cell, space)
    return fingerprint(space["Policy"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 0.5", "= 0.6"),
        ("[1, 2]", "[1, 3]"),
        ("np.ones", "np.zeros"),
        ('"y"', '"z"'),
        ("power=2", "power=3"),
        ("x**power", "x*power"),
        ("bias = 0.1", "bias = 0.2"),
        ('["a"][1]', '["a"][0]'),
        ("= 1.5", "= 2.5"),
        ("RNG.normal", "RNG.uniform"),
    ],
)
def test_whatever_a_policy_uses_counts(old, new):
    assert old in CELL and of(CELL.replace(old, new)) != of(CELL)


def test_comments_layout_and_unused_code_do_not_count():
    edited = "\n# note" + CELL.replace("(), 1", "(), 2").replace("GAIN * W", "GAIN*W") + "runs = 9"
    assert of(edited) == of(CELL) is not None


def test_shipped_code_has_no_fingerprint_but_a_built_policys_settings_do():
    env = gym.make("VFormation-v0")
    assert fingerprint(Slots, DAMPC, None) is None
    assert fingerprint(DAMPC(env, 0)) == fingerprint(DAMPC(env, 1))
    assert fingerprint(DAMPC(env)) != fingerprint(DAMPC(env, preset="paper"))
    assert fingerprint(PerBird(env, lambda o: o[:2])) != fingerprint(PerBird(env, lambda o: o[2:]))
    assert fingerprint(partial(np.multiply, 2), of) != fingerprint(partial(np.multiply, 3), of)


def test_a_networks_weights_count():
    torch = pytest.importorskip("torch")
    network = torch.nn.Linear(2, 2)
    before = fingerprint(network)
    network(torch.ones(2)).sum().backward()
    assert fingerprint(network) == before
    torch.optim.SGD(network.parameters(), 0.1).step()
    assert fingerprint(network) != before


def test_cycles_locks_and_c_libraries_are_no_obstacle():
    addresses = iter([1, 2, 3])

    def holding(gain):
        things = [threading.Lock(), ctypes.CDLL(None, handle=next(addresses)), gain]
        things.append(things)
        return fingerprint(lambda: things)

    assert holding(1) == holding(1) != holding(2)


@pytest.mark.parametrize(
    "code",
    [
        "import parts.tuning\ndef Policy(): return parts.tuning.GAIN",
        "def Policy():\n    from parts.tuning import GAIN\n    return GAIN",
        "import importlib\ndef Policy(): return importlib.import_module('parts.tuning').GAIN",
        "from parts import tuning\nclass Policy:\n    def __init__(self): self.settings = tuning",
        "from parts.tuning import *\ndef Policy(name): return globals()[name]",
    ],
)
def test_a_helper_module_counts_however_it_is_reached(tmp_path, monkeypatch, code):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "tuning.py").write_text("GAIN = 1")
    monkeypatch.syspath_prepend(tmp_path)
    try:
        before = of(code)
        assert of(code) == before
        sys.modules["parts.tuning"].GAIN = 2
        assert of(code) != before
    finally:
        del sys.modules["parts"], sys.modules["parts.tuning"]
