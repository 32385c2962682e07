"""The manual's code runs, and its links lead somewhere."""

import dataclasses
import os
import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import controllers
import vform_env.evaluation
from controllers import ARES, DAMPC, PSO
from vform_env import FlockModel

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def python_of(page):
    return "\n".join(
        re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    )


@pytest.mark.parametrize("page", list(filter(python_of, PAGES)), ids=lambda page: page.name)
def test_the_python_of_a_page_runs_from_top_to_bottom(page, tmp_path):
    (tmp_path / "page.py").write_text(python_of(page))
    environment = os.environ | {"SDL_VIDEODRIVER": "dummy"}
    done = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_setting_and_constant_is_in_the_manual():
    env = gym.make("VFormation-v0")
    described = [(kind(env).settings, "controllers.md") for kind in (DAMPC, PSO, ARES)]
    for settings, page in [*described, (FlockModel, "model.md")]:
        for field in dataclasses.fields(settings):
            assert f"`{field.name}`" in (ROOT / "docs" / page).read_text(), field.name


def test_examples_are_short():
    lengths = [len(path.read_text().splitlines()) for path in (ROOT / "examples").glob("*.py")]
    assert lengths and max(lengths) < 40


@pytest.mark.parametrize("package", [vform_env, vform_env.evaluation, controllers])
def test_every_public_name_is_in_the_manual(package):
    manual = "".join(page.read_text() for page in PAGES)
    names = package.__all__
    assert not [name for name in names if not getattr(package, name).__doc__ or name not in manual]


def test_the_leaderboard_is_that_of_the_stored_results():
    stored = vform_env.evaluation.Benchmark.load(*sorted((ROOT / "docs/leaderboard").iterdir()))
    assert stored.leaderboard() in (ROOT / "README.md").read_text("utf-8")
