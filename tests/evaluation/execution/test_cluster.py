from pathlib import Path

import pytest

from vform_env.evaluation.execution.cluster import cluster_map

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    loopback |= {
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", **loopback
    ) as it:
        yield it.scheduler_address


def test_a_workers_missing_file_is_not_taken_for_a_lost_scheduler(address, tmp_path):
    with pytest.raises(RuntimeError, match=r"workers failed: FileNotFoundError.*absent"):
        list(cluster_map(address, Path.read_text, [tmp_path / "absent"]))


def test_a_scheduler_without_vform_is_named(address, monkeypatch):
    monkeypatch.setattr(distributed.Client, "run_on_scheduler", lambda *_: None)
    with pytest.raises(ImportError, match="not installed on the scheduler"):
        list(cluster_map(address, abs, [1]))
