"""`vform leaderboard`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument

from .. import files
from . import options, output
from .benchmark_files import BenchmarkFiles

_BEGIN, _END = "<!-- leaderboard -->", "<!-- end of leaderboard -->"


def leaderboard(
    sources: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Output of `vform benchmark --json`, or a folder of it."),
    ],
    into: Annotated[
        Path | None,
        options.option(
            "--into", "PAGE", f"Put the table between {_BEGIN} and {_END} in this page."
        ),
    ] = None,
    *,
    exports: BenchmarkFiles,
    format: options.Format = "terminal",
    json: options.Json = False,
) -> None:
    """Rank the policies of stored benchmarks in one table."""
    from ..evaluation import Benchmark

    options.check_format(format, json)
    paths = [path for source in sources for path in sorted(source.glob("*.json")) or [source]]
    exports.check(paths)
    result = Benchmark.load(*paths)
    if into:
        _replace_table(into, result.leaderboard("markdown"))
        output.note(f"Wrote the table into {into}.")
    if json:
        output.print_json(result.to_dict())
    else:
        print(result.leaderboard(format))
    exports.write(result)


def _replace_table(page: Path, table: str) -> None:
    """Every other byte of the page stays as it is."""
    text = files.readable(page, 2**24).read_bytes()
    match = re.search(f"(?s){_BEGIN}(.*?){_END}".encode(), text)
    if not match:
        raise ValueError(f"{page} must be UTF-8, with a line {_BEGIN} and a later line {_END}")
    table = f"\n{table}\n\n".replace("\n", "\r\n" if b"\r\n" in text else "\n")
    with files.atomic(page) as scratch:
        scratch.write_bytes(text[: match.start(1)] + table.encode() + text[match.end(1) :])
