import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

# Tests run side by side, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# A shell starts a background job with Ctrl-C ignored, which the tested commands would inherit.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"


class Printed(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's current folder, which holds their policies in mine.py."""
    shutil.copy(DATA / "users_policies.py", tmp_path / "mine.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    return tmp_path


@pytest.fixture
def vform(folder, capsys):
    """Run a command line in this process."""

    from vform_env.cli import main  # after the thread limits are set

    def call(line):
        return Printed(main(line.split()), *capsys.readouterr())

    return call


@pytest.fixture
def start(folder):
    """Start `python -m ...` in its own process group, as a shell does. It ends with the test."""
    started = []

    def call(line, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        command = [sys.executable, "-m", *line.split()]
        started.append(subprocess.Popen(command, start_new_session=True, **options))
        return started[-1]

    yield call
    for process in started:
        with process, suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def wait_until():
    def call(condition):
        deadline = time.monotonic() + 240  # room to compile the kernels on a busy machine
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return call
