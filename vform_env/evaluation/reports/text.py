"""Summaries, comparisons and the paper's table, in words and figures."""

from typing import TYPE_CHECKING, Any

from ..statistics import Interval
from ..summary import Summary
from .tables import checked_format, csv_table, printable, table

if TYPE_CHECKING:
    from ..comparison import Comparison
    from ..paper import Reproduction

_MISSING = "-"
_PAPER_ROWS = {
    "success_rate": "Success",
    "mean_steps": "Steps to the goal",
    "mean_horizon": "Horizon",
    "seconds_per_run": "Seconds a run",
    "mean_neighborhood_until_goal": "k, good runs until the goal",
    "mean_neighborhood_all_steps": "k, good runs over all steps",
    "mean_neighborhood_after_goal": "k, good runs after the goal",
    "mean_neighborhood_failed_runs": "k, bad runs",
}


def evaluation(s: Summary) -> str:
    """Every figure of a summary that applies, one to a line."""
    lines = {
        "Success": f"{_estimate(s.success_rate, s.interval)}, {s.successes:,} of {s.runs:,} runs",
        "Success without collision": _estimate(s.collision_free_rate, s.collision_free_interval),
        "Runs with a collision": _figure(s.collision_rate, ".3f"),
        _PAPER_ROWS["mean_steps"]: _figure(s.mean_steps),
        "Recovery": _estimate(s.recovery_rate, s.recovery_interval),
        "Steps to recover": _figure(s.mean_recovery_steps),
        _PAPER_ROWS["mean_horizon"]: _figure(s.mean_horizon),
        **{row: _figure(getattr(s, name)) for name, row in _PAPER_ROWS.items() if row[0] == "k"},
        "Consensus rounds a step": _figure(s.mean_rounds),
        "Messages a run": _figure(s.mean_messages, ",.0f"),
        "Cost evaluations a run": _figure(s.mean_evaluations, ",.0f"),
        "Control effort a run": _figure(s.mean_effort),
        "Time per decision (ms)": _milliseconds(s.seconds_per_decision),
    }
    if s.mean_neighborhood_until_goal is not None:
        for name in ("mean_neighborhood_all_steps", "mean_neighborhood_after_goal"):
            if s.mean_neighborhood_all_steps is None:
                lines[_PAPER_ROWS[name]] = "needs --fly-on"
        if s.successes == s.runs:
            lines[_PAPER_ROWS["mean_neighborhood_failed_runs"]] = "no run failed"
    if s.at_least is not None:
        verdict = {True: "yes", False: "no", None: "undecided"}[s.verdict]
        lines[f"Success at least {s.at_least:g}?"] = f"{verdict}, after {s.runs:,} runs"
    body = [f"{name:<29}{text}" for name, text in lines.items() if text != _MISSING]
    return "\n".join([printable(f"{s.policy}: {_conditions(s)}"), "", *body])


def comparison(result: "Comparison", format: str) -> str:
    """A table of the policies, and one of their differences; in CSV, both in one."""
    format, first = checked_format(format), result.summaries[0]
    if format == "csv":
        differences = [{}, *(_columns(vars(each), "difference_") for each in result.differences)]
        pairs = zip(result.summaries, differences, strict=True)
        return csv_table([_columns(vars(summary)) | more for summary, more in pairs])
    policies = [_leaderboard_row(summary) for summary in result.summaries]
    changes = [
        {
            "Policy": d.policy,
            "Success": _estimate(d.success_rate, d.success_rate_interval, "+.3f"),
            "Collided": _estimate(d.collision_rate, d.collision_rate_interval, "+.3f"),
            "Steps": _estimate(d.steps, d.steps_interval, "+.2f"),
            "Effort": _estimate(d.effort, d.effort_interval, "+.2f"),
        }
        for d in result.differences
    ]
    tables = {
        _conditions(first): policies,
        f"Paired differences from {first.policy}; steps and effort where both succeeded": changes,
    }
    return "\n\n".join(
        table(caption, [list(rows[0]), *(list(row.values()) for row in rows)], format)
        for caption, rows in tables.items()
    )


def reproduction(result: "Reproduction", format: str) -> str:
    """A table for each policy, with our column and the paper's for each size of flock."""
    format, columns = checked_format(format), list(zip(result.summaries, result.paper, strict=True))
    if format == "csv":
        return csv_table([_columns(vars(s)) | _columns(paper, "paper_") for s, paper in columns])
    tables = []
    for policy in dict.fromkeys(summary.policy for summary in result.summaries):
        rows = [[name] for name in ("", "Runs", *_PAPER_ROWS.values())]
        for s, paper in (column for column in columns if column[0].policy == policy):
            ours = {name: _figure(getattr(s, name)) for name in _PAPER_ROWS}
            ours["success_rate"] = _estimate(s.success_rate, s.interval)
            ours["seconds_per_run"] = _figure(s.seconds_per_run, ".2g")
            cells = [(f"{s.birds} birds", "paper"), (f"{s.runs:,}", "1,000")]
            cells += [(ours[name], _as_printed(paper[name])) for name in _PAPER_ROWS]
            for row, pair in zip(rows, cells, strict=True):
                row.extend(pair)
        caption = (
            f"{policy}, seeds from {result.summaries[0].seed}, 95% intervals. "
            "The paper's seconds come from other hardware."
        )
        tables.append(table(caption, rows, format))
    return "\n\n".join(tables)


def _leaderboard_row(s: Summary) -> dict[str, str]:
    recovery = {"Steps to recover": _figure(s.mean_recovery_steps)} if s.scenario else {}
    success = "Recovery" if s.scenario else "Success"
    rate, interval = (
        (s.recovery_rate, s.recovery_interval) if s.scenario else (s.success_rate, s.interval)
    )
    return {
        "Policy": s.policy,
        success: _estimate(rate, interval),
        "Collided": _figure(s.collision_rate, ".3f"),
        **(recovery or {"Steps": _figure(s.mean_steps)}),
        "Effort": _figure(s.mean_effort),
        "Messages": _figure(s.mean_messages, ",.0f"),
        "ms a decision": _milliseconds(s.seconds_per_decision),
    }


def _conditions(s: Summary) -> str:
    scenario = f", {s.scenario}" if s.scenario else ""
    seeds = f"seeds {s.seed} to {s.seed + s.runs - 1}"
    return f"{s.birds} birds{scenario}, {seeds}, {100 * s.confidence:.12g}% intervals"


def _columns(figures: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Figures as CSV columns, with each interval in two."""
    columns = {}
    for name, value in figures.items():
        if name.endswith("interval"):
            columns[f"{prefix}{name}_low"], columns[f"{prefix}{name}_high"] = value or (None, None)
        elif name == "baseline":
            columns[name] = value
        elif (
            name not in ("success_by_step", "at_least", "verdict")
            and prefix + name != "difference_policy"
        ):
            columns[prefix + name] = value
    return columns


def _figure(value: float | None, style: str = ",.2f") -> str:
    return _MISSING if value is None else format(value, style)


def _estimate(value: float | None, interval: Interval | None, style: str = ".3f") -> str:
    bounds = f" [{interval[0]:{style}}, {interval[1]:{style}}]" if interval else ""
    return _figure(value, style) + bounds


def _milliseconds(seconds: float | None) -> str:
    return _figure(seconds and 1000 * seconds, ",.0f" if seconds and seconds >= 0.1 else ".3g")


def _as_printed(value: float | str) -> str:
    return value if isinstance(value, str) else _figure(value, "," if type(value) is int else ".2f")
