"""Tables with SQL expressions: their time and memory beside a built-in one, and their errors against the seeds' spread.

Usage: python benchmarks/tables.py [speed] [errors]   (by default both: about four minutes on two idle cores)
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from measure import command, median_seconds, print_row

import postsharpe

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support import fill

MAE = "abs(estimate - truth) AS mae"
# The first is built in. Naming a reference keeps it from being read from the store's kept tables.
QUESTIONS = [
    {"by": "n_days"},
    {"where": "layout <> 'bimodal'", "by": "n_days > 1000 AS long", "loss": MAE},
    {"where": "estimate > 0", "by": "n_days"},
    {"by": "estimate", "loss": MAE},
]
SEEDS = 60
SMALL = {"corners": 64, "replicates": 2, "estimators": "james_stein,biased"}


def speed(folder: Path) -> None:
    print_row("Corners", "Options", "In Python", "Over built-in", "Command", "Over built-in", "Peak", header=True)
    for corners in (500, 5000):
        db, first = folder / f"{corners}.duckdb", None
        command("run", "ranking", "--corners", corners, "--db", db)
        for question in QUESTIONS:
            flags = [word for name, value in question.items() for word in (f"--{name}", value)]
            inside = median_seconds(partial(postsharpe.table, "ranking", reference="gmleb", db=db, **question))
            usage = sorted(command("table", "ranking", "--reference", "gmleb", "--db", db, *flags) for _ in range(3))[1]
            first = first or (inside, usage.seconds)
            times = [f"{inside:.2f} s", f"{inside / first[0]:.2f}x", f"{usage.seconds:.2f} s"]
            ratio = f"{usage.seconds / first[1]:.2f}x"
            print_row(f"{corners:,}", f"`{' '.join(flags)}`", *times, ratio, f"{usage.driver_mb:.0f} MB")


def errors(folder: Path) -> None:
    """Print the root mean square of the reported errors over the real spread, which 60 seeds give to about 9%."""
    names = ["mae", "mae_gap", "kendall", "kendall_gap", "spearman", "spearman_gap"]
    print_row("Sampling", "Question", *names, header=True)
    for sampling in ("random", "sobol"):
        db, rows = folder / f"{sampling}.duckdb", []
        for seed in range(SEEDS):
            for study in ("ranking", "ranking-correlated"):
                fill(db, study, f"{study}{seed}", seed=seed, sampling=sampling, **SMALL)
            table = partial(postsharpe.table, f"ranking{seed}", loss=MAE, db=db)
            tables = {
                "a filter of cells": table(where="n_days > 500", reference="james_stein"),
                "a filter of estimates": table(where="estimate > 0.5", reference="james_stein"),
                "two sweeps": table(f"ranking-correlated{seed}"),
            }
            rows += [each[each.estimator == "biased"].tail(1).assign(question=key) for key, each in tables.items()]
        for question, own in pd.concat(rows).groupby("question"):
            ratios = ((own[f"{name}_se"] ** 2).mean() ** 0.5 / own[name].std() for name in names)
            print_row(sampling, question, *(f"{ratio:.2f}" for ratio in ratios))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["speed", "errors"]:
            {"speed": speed, "errors": errors}[part](Path(scratch))
            print(flush=True)
