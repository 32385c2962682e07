"""`vform reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options, output


def reproduce(
    runs: Annotated[
        str, Option(metavar="N[,N,N]", help="Runs in a column: one number, or one for each size.")
    ] = "1000",
    birds: Annotated[str, Option(metavar="N[,N,N]", help="The sizes of flock.")] = "5,7,9",
    policy: Annotated[str, Option(metavar="NAME[,NAME]", help="The policies.")] = "dampc,ampc",
    preset: options.Preset = "paper",
    seed: options.Seed = 0,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    out: options.Out = None,
    resume_anyway: options.ResumeAnyway = False,
    format: options.Format = "terminal",
    json: options.Json = False,
) -> None:
    """Run the paper's Table 1, and print it beside the original.

    Runs are stored in table1-PRESET-seedSEED.jsonl unless --out names another file, so the same
    command resumes.
    """
    from .. import evaluation

    options.check_format(format, json)
    out = out or Path(f"table1-{preset}-seed{seed}.jsonl")
    with output.evaluating(out) as progress:
        reproduction = evaluation.reproduce(
            runs=options.whole_numbers("--runs", runs),
            birds=options.whole_numbers("--birds", birds),
            policies=[name.strip().lower() for name in policy.split(",")],
            preset=str(preset),
            seed=seed,
            workers=workers,
            cluster=cluster,
            out=out,
            resume_anyway=resume_anyway,
            progress=progress,
        )
    output.note(f"The runs are in {out}.")
    if json:
        output.print_json(asdict(reproduction))
    else:
        print(reproduction.table(format))
