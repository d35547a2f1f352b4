"""The time until every Kendall value of `ranking` has a standard error under 0.001, against the paper's recipe.

Usage: python benchmarks/precision.py [SEEDS]   (about a minute for each seed, on two idle cores; by default 3)

The recipe would take hours, so it is timed on a part and scaled: by n x k to the paper's 60,000 simulations, and from
there by the square of their worst standard error. It runs no estimator, and is divided perfectly over the cores.
"""

import os
import sys
import tempfile
from pathlib import Path

from measure import command, print_row
from speed import baseline_core_seconds

import postsharpe

PRECISION = 0.001


def worst_error(db: Path) -> float:
    return float(postsharpe.table("ranking", db=db)["kendall_se"].max())


def main(folder: Path, seeds: int) -> None:
    print_row(
        "Seed", "Simulations", "Worst error", "Seconds", "The recipe's simulations", "Its seconds", "Ratio", header=True
    )
    for seed in range(seeds):
        paper, ours = folder / f"paper{seed}.duckdb", folder / f"ours{seed}.duckdb"
        command("run", "ranking", "--seed", seed, "--db", paper)
        growth = (worst_error(paper) / PRECISION) ** 2
        recipe = growth * baseline_core_seconds(paper, "ranking") / len(os.sched_getaffinity(0))
        run = command("run", "ranking", "--seed", seed, "--sampling", "sobol", "--precision", PRECISION, "--db", ours)
        done, planned = (postsharpe.table("ranking", db=db)["n"].max() for db in (ours, paper))
        figures = f"{done:,}", f"{worst_error(ours):.5f}", f"{run.seconds:.1f}", f"{growth * planned:,.0f}"
        print_row(seed, *figures, f"{recipe:,.0f}", f"{recipe / run.seconds:.0f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3)
