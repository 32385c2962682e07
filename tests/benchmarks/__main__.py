"""Speed beside peers, as ratios from one run on one thread: `make bench`.

Name some parts to run only those, as in `python -m tests.benchmarks kernel search`.
"""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def main(names):
    from . import environments, frames, scaling, searches

    ratios = {
        "kernel": searches.kernel,
        "search": searches.search,
        "run": searches.run,
        "step": environments.gymnasium_step,
        "pettingzoo": environments.pettingzoo_step,
        "vector": environments.vector_step,
        "workers": scaling.workers,
    }
    tables = {"birds": scaling.by_birds, "batch": scaling.by_batch, "frames": frames.by_birds}
    if unknown := set(names) - {*ratios, *tables}:
        sys.exit(f"unknown part {unknown.pop()!r}; known: {', '.join([*ratios, *tables])}")

    print("| What | Ours | Beside | Theirs | Ratio | Bar | |\n|---|---|---|---|---|---|---|")
    for name, measure in ratios.items():
        if name in names or not names:
            print(measure().row(), flush=True)
    for name, table in tables.items():
        if name in names or not names:
            print(f"\n{table()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
