import json
from pathlib import Path

import pytest

from vform_env.evaluation import Benchmark, benchmark, plot

FIXTURE = Path(__file__).parents[2] / "data" / "benchmark_v1.json"
PAGE = "# Título\r\n<!-- leaderboard -->\r\nold\r\n<!-- end of leaderboard -->\r\nrest\r\n"


def sprint(policy, **options):
    return benchmark(policy, tasks=["mine:Sprint"], runs=4, **options)


def test_version_1_opens_with_the_figures_that_it_states():
    stored, loaded = json.loads(FIXTURE.read_text()), Benchmark.load(FIXTURE)
    assert list(loaded.policies) == ["slots", "ppo"]
    assert loaded.policies["slots"].iqm == pytest.approx(stored["iqm"]) and stored["iqm"] > 0
    assert "another model" in loaded.policies["ppo"].tasks["VFormationCourse-v0"].reason


def test_a_leaderboard_is_regenerated_from_stored_results(vform, folder):
    (folder / "stored").mkdir()
    sprint("coast").save("stored/a.json")
    printed = vform("benchmark --env mine:Sprint --runs 4 --policy slots --json").out
    Path("stored/b.json").write_text(printed, "utf-16")  # as PowerShell's > does
    Path("README.md").write_bytes(PAGE.encode())
    together = sprint(["coast", "slots"])
    assert Benchmark.load("stored/a.json", "stored/b.json") == together
    for _ in range(2):
        assert vform("leaderboard stored --into README.md").status == 0
        table = together.leaderboard().replace("\n", "\r\n")
        assert Path("README.md").read_bytes().decode() == PAGE.replace("old", table + "\r\n")
    best = max(together.policies, key=lambda name: together.policies[name].iqm)
    assert together.leaderboard().splitlines()[4].startswith(f"| {best} ")


def test_results_that_do_not_belong_together_are_refused(vform):
    sprint("coast").save("a.json")
    sprint("slots", seed=5, out="b.jsonl").save("b.json")
    Path("c.json").write_text(Path("a.json").read_text().replace("[[0.", "[[7."))
    assert "seeds from 5," in vform("leaderboard a.json b.json").err
    assert "an earlier file holds too" in vform("leaderboard a.json a.json").err
    assert "repeat that command with --json" in vform("leaderboard b.jsonl").err
    assert "numbers from 0 to 1" in vform("leaderboard c.json").err
    assert "<!-- leaderboard -->" in vform("leaderboard a.json --into mine.py").err


def test_the_profile_figure_shows_the_share_of_runs_above_each_score():
    lines = plot(FIXTURE).axes[0].lines
    for line, policy in zip(lines, Benchmark.load(FIXTURE).policies.values(), strict=True):
        assert line.get_ydata().tolist() == [(policy.scores > x).mean() for x in line.get_xdata()]
