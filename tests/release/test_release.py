"""Programs, seeds and files from release 0.1.0 keep working. The release itself wrote the pins."""

import hashlib
import json
import pickle
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

from . import episodes, interface, stored

PINS = Path(__file__).parent / "pins"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
FLOAT32_COSTS = ("cost", "clear_view", "velocity_matching", "upwash", "rewards")


def pins(kind):
    return json.loads((PINS / f"{kind}.json").read_text())


@cache
def today(kind):
    return getattr(interface, kind)()


def broken_calls(old, new):
    """The ways in which a call that fitted the old parameters does not fit the new ones."""
    named, kinds = {item["name"]: item for item in new}, {item["kind"] for item in new}
    faults = []
    for place, item in enumerate(old):
        name, now = item["name"], named.get(item["name"])
        if item["kind"].startswith("VAR_"):
            faults += [f"*{name} is gone"] * (item["kind"] not in kinds)
        elif now is None:
            faults.append(f"{name} is gone")
        elif item["kind"] in POSITIONAL and (now["kind"], new.index(now)) != (item["kind"], place):
            faults.append(f"{name} has moved")
        elif item["optional"] and not now["optional"]:
            faults.append(f"{name} is now required")
        # None may stand for the old value, which the pinned defaults and episodes then check.
        elif "default" in item and now.get("default") not in (item["default"], None):
            faults.append(f"{name} has another default")
    known = {item["name"] for item in old}
    added = [item for item in new if item["name"] not in known and "VAR_" not in item["kind"]]
    return faults + [
        f"{item['name']} is new and required" for item in added if not item["optional"]
    ]


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, b=1, c=0, *, d=2, e=3: 0, None),
        (lambda a, *, d=2: 0, "b is gone"),
        (lambda a, c=0, b=1, *, d=2: 0, "b has moved"),
        (lambda a, *, b=1, d=2: 0, "b has moved"),
        (lambda a, b, *, d=2: 0, "b is now required"),
        (lambda a, b=1, *, d=5: 0, "d has another default"),
        (lambda a, b=1, *, d=2, e: 0, "e is new and required"),
    ],
)
def test_only_optional_additions_count_as_compatible(changed, fault):
    old = interface.signature(lambda a, b=1, *, d=2: 0)
    assert broken_calls(old, interface.signature(changed)) == [fault] * bool(fault)


def test_every_released_call_still_fits():
    now = today("signatures")
    faults = {
        name: broken_calls(old, now[name]) if name in now else ["is gone"]
        for name, old in pins("signatures").items()
    }
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize("kind", ["attributes", "settings"])
def test_every_released_name_stays(kind):
    lost = {name: set(old) - set(today(kind).get(name, ())) for name, old in pins(kind).items()}
    assert {name: names for name, names in lost.items() if names} == {}


@pytest.mark.parametrize("name", pins("defaults"))
def test_a_value_built_without_arguments_is_as_released(name):
    old = pins("defaults")[name]
    assert {field: today("defaults")[name][field] for field in old} == old


@pytest.mark.parametrize("command", pins("commands"))
def test_every_released_flag_still_fits(command):
    old, new = pins("commands")[command], today("commands")[command]
    assert set(old) <= set(new)
    for flag, now in new.items():
        then = old.get(flag, now | {"required": False})
        assert now["takes_value"] == then["takes_value"], flag
        assert now["repeats"] >= then["repeats"] and now["required"] <= then["required"], flag
        assert now["default"] in (then["default"], None), flag


@pytest.mark.parametrize("line", stored.PRINTING)
def test_json_output_keeps_its_keys(line):
    assert set(pins("printed")[line]) - set(stored.printed_keys(line)) == set()


def test_released_policy_names_and_file_types_stay():
    for group, names in pins("entry_points").items():
        assert set(names) <= metadata.entry_points(group=group).names


def test_the_reference_that_a_released_model_pickles_still_loads():
    from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

    reference = b"cvform_env.plugins\nplugin\n(Vvform.tools\nVbird_extractor\ntR."
    space = interface.MAKERS["VFormation-v0, parallel"]().observation_space("bird_0")
    assert isinstance(pickle.loads(reference)(space), BaseFeaturesExtractor)


@pytest.mark.parametrize("case", episodes.CASES)
def test_a_seed_gives_the_released_episode(case):
    flown = episodes.flown(case)
    with np.load(PINS / "episodes.npz") as file:
        pinned = {key.split("|")[1]: file[key] for key in file if key.startswith(f"{case}|")}
    assert pinned.keys() == flown.keys()
    for name, values in pinned.items():
        # CPUs differ in their last bits. Batches document their float32 costs as good to 1e-3.
        error = 1e-5 if name in ("observations", "states") or "slots" in case else 1e-9
        error = 1e-3 if case.startswith(("vector", "sb3")) and name in FLOAT32_COSTS else error
        np.testing.assert_allclose(flown[name], values, rtol=error, atol=error, err_msg=name)


def assert_holds(new, old, path):
    """`new` has all that `old` has, and may have more keys."""
    if isinstance(old, dict):
        for key, item in old.items():
            assert_holds(new[key], item, f"{path}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, path)
    else:
        assert new == (pytest.approx(old, abs=1e-5) if isinstance(old, float) else old), path


@pytest.mark.parametrize("name", stored.READERS)
def test_a_released_file_is_untouched_and_opens_whole(name, folder):
    assert hashlib.sha256((stored.DATA / name).read_bytes()).hexdigest() == pins("digests")[name]
    assert_holds(stored.contents(name), pins("contents")[name], name)
