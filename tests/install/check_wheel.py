"""The built wheel, as a stranger meets it: no extras, no checkout, and no right to write in it.

This installs from the package index, so it is no part of the normal test run:

    pytest tests/install/check_wheel.py
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("vform_env", "controllers")
STEP = (
    "import gymnasium as gym; env = gym.make('vform_env:VFormation-v0'); env.reset(seed=0); "
    "print(env.step(env.action_space.sample())[0].shape)"
)


class Install:
    def __init__(self, root):
        self.root, self.home = root, root / "home"
        self.home.mkdir()
        pip, python = [sys.executable, "-m", "pip", "--quiet"], root / "venv/bin/python"
        subprocess.run([*pip, "wheel", "--no-deps", "-w", root, CHECKOUT], check=True)
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", root / "venv"], check=True)
        (wheel,) = root.glob("*.whl")
        subprocess.run([*pip, "--python", python, "install", "--no-compile", wheel], check=True)
        (self.site,) = root.glob("venv/lib/python*/site-packages")
        self.folders = [
            folder
            for name in PACKAGES
            for folder in (self.site / name).glob("**")
            if folder.is_dir()
        ]
        for folder in self.folders:
            (folder / "__pycache__").touch()  # a file in the way stops even root
            folder.chmod(0o555)

    def run(self, program, *arguments, cwd=None, home=None, status=0):
        environment = {"HOME": str(home or self.home), "PATH": os.defpath, "OMP_NUM_THREADS": "1"}
        done = subprocess.run(
            [self.root / "venv/bin" / program, *arguments],
            cwd=cwd or self.home,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def successes(self, *policies, cwd=None):
        done = self.run("vform", "compare", *policies, "--runs", "10", "--json", cwd=cwd)
        return [summary["successes"] for summary in json.loads(done.stdout)["summaries"]]


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    install = Install(tmp_path_factory.mktemp("install"))
    yield install
    for folder in install.folders:
        folder.chmod(0o755)
    shutil.rmtree(install.root)


def test_the_first_run_compiles_and_the_next_uses_the_users_cache(install):
    home = install.root / "newcomer"
    home.mkdir()
    first, second = (install.run("vform", "run", "--no-render", "--json", home=home) for _ in "ab")
    assert json.loads(first.stdout)["success"]
    assert json.loads(first.stdout)["costs"] == json.loads(second.stdout)["costs"]
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr
    shutil.copytree(home, install.home, dirs_exist_ok=True)  # which spares the other tests a wait


def test_a_run_is_drawn(install, tmp_path):
    video = ["--video", "run.gif", "--video-size", "640x360", "--video-fps", "2"]
    install.run("vform", "run", *video, cwd=tmp_path)
    assert (tmp_path / "run.gif").read_bytes().startswith(b"GIF89a")


def test_the_benchmark_scores_a_policy(install):
    task = "VFormationScattered-v0"  # only one, since each has kernels to compile
    arguments = ["--policy", "slots", "--env", task, "--quick", "--json"]
    result = json.loads(install.run("vform", "benchmark", *arguments).stdout)
    flown = result["policies"]["slots"]["tasks"][task]
    assert flown["reason"] is None and len(flown["scores"][0]) == 3


def test_the_wheel_is_typed_and_brings_no_extra(install):
    assert all((install.site / name / "py.typed").is_file() for name in PACKAGES)
    assert not any((install.site / name).exists() for name in ("torch", "distributed", "tests"))


def test_gymnasium_finds_the_environment_where_no_cache_can_be_written(install):
    no_home = install.site / "vform_env/py.typed"
    assert install.run("python", "-c", STEP, home=no_home).stdout == "(28,)\n"


def test_the_shipped_agents_fly_without_torch(install):
    learned, ppo = install.successes("learned", "ppo", "--birds", "5")
    assert learned >= 8 and ppo >= 1


def test_training_without_its_extra_gives_the_install_command(install):
    assert "[rl]" in install.run("vform", "train", "--algo", "ppo", status=1).stderr


def test_a_users_own_controllers_file_breaks_nothing(install, tmp_path):
    (tmp_path / "controllers.py").write_text("def mine(observation):\n    return [0] * 14\n")
    assert install.successes("dampc", "controllers:mine", cwd=tmp_path) == [10, 0]
    # Python, unlike the command, puts the current folder first: there the user's file wins.
    code = (
        "import controllers; from vform_env.evaluation import compare\n"
        "print([each.successes > 0 for each in compare(['learned', controllers.mine]).summaries])"
    )
    assert install.run("python", "-c", code, cwd=tmp_path).stdout == "[True, False]\n"
    assert install.run("python", "-c", STEP, cwd=tmp_path).stdout == "(28,)\n"
