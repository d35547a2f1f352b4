"""Speed and memory, each as a ratio to a baseline measured in the same run.

Usage: python benchmarks/speed.py   (about three minutes on two idle cores)
"""

import os
import re
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import command, command_seconds, print_row, scipy_seconds, view_seconds

import postsharpe


def baseline_core_seconds(db: Path, sweep: str) -> float:
    """Time the paper's recipe, with no estimators, on a sample of a sweep's simulations, and scale by n x k."""
    sizes = postsharpe.sql(
        f"SELECT n_days, n_strategies FROM results WHERE sweep = '{sweep}' AND estimator = 'biased' ORDER BY ALL",
        db=db,
    ).to_numpy(np.int64)
    rng = np.random.default_rng(0)
    sample = sizes[rng.choice(len(sizes), 1000)]
    started = time.perf_counter()
    for n, k in sample:
        returns = rng.standard_normal((n, k))
        returns += 0.03 * rng.standard_normal(k)
        returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    return float((time.perf_counter() - started) * sizes.prod(axis=1).sum() / sample.prod(axis=1).sum())


def rate(db: Path, workers: int) -> float:
    """Run `ranking`, and read its simulations a second off the last progress line."""
    log = command("run", "ranking", "--corners", 2000, "--workers", workers, "--db", db).log
    [(simulations, seconds)] = re.findall(r"(\d+) simulations in ([\d.]+) s", log.replace(",", ""))
    return int(simulations) / float(seconds)


def merging(folder: Path, run_seconds: float) -> None:
    shards = [folder / f"shard{number}.duckdb" for number in range(1, 9)]
    times = [
        command("run", "ranking", "--corners", 5000, "--shard", f"{number}/8", "--db", db).seconds
        for number, db in enumerate(shards, 1)
    ]
    print_row(
        "Its eight shards, the slowest over their mean", f"{max(times):.1f} s", f"{max(times) / np.mean(times):.2f}x"
    )
    seconds = command("merge", *shards, "--db", folder / "merged.duckdb").seconds
    print_row("`merge` of those, over the whole run", f"{seconds:.1f} s", f"{seconds / run_seconds:.2f}x")


def running(folder: Path, large: Path) -> None:
    cores = len(os.sched_getaffinity(0))
    small = [folder / f"small{attempt}.duckdb" for attempt in range(3)]
    usual = sorted(command("run", "ranking", "--db", db) for db in small)[1]
    tenfold = command("run", "ranking", "--corners", 5000, "--db", large)
    for name, usage, db in (("`run ranking`", usual, small[0]), ("The same with 5,000 corners", tenfold, large)):
        baseline = baseline_core_seconds(db, "ranking")
        measured = f"{usage.seconds:.1f} s; baseline {baseline:,.0f} core-seconds"
        print_row(name, measured, f"{baseline / cores / usage.seconds:.1f}x")
    print_row(
        "Driver's peak memory, 5,000 corners over 500",
        f"{tenfold.driver_mb:.0f} and {usual.driver_mb:.0f} MB; its relay {tenfold.relay_mb:.0f} MB",
        f"{tenfold.driver_mb / usual.driver_mb:.2f}x",
    )
    merging(folder, tenfold.seconds)
    one, two = (rate(folder / f"{workers}.duckdb", workers) for workers in (1, 2))
    print_row("Simulations a second, 2 workers over 1", f"{two:,.0f} and {one:,.0f}", f"{two / one:.2f}x")


def looking(large: Path) -> None:
    status = command_seconds("status", "--db", large, repeats=5)
    for options in ([], ["--by", "spread", "--show", "error"]):
        table = command_seconds("table", "ranking", *options, "--db", large)
        name = f"`{' '.join(['table ranking', *options])}` at 5,000 corners, over `status`"
        print_row(name, f"{table:.2f} and {status:.2f} s", f"{table / status:.2f}x")
    print_row(
        "`rank_by_layout` there, from a plain client", f"{view_seconds(large, 'rank_by_layout', 'ranking'):.2f} s", ""
    )
    print_row("`--help`", f"{command_seconds('--help', repeats=5):.2f} s", "")


def reporting(folder: Path) -> None:
    db = folder / "paper.duckdb"
    run = command("run", "paper", "--estimators", "all", "--db", db).seconds
    report = command("report", "--db", db, "--out", folder / "report.html").seconds
    print_row("`report` over `run paper --estimators all`", f"{report:.1f} and {run:.1f} s", f"{report / run:.2f}x")
    sweep = "ranking-correlated"
    macro, scipy = view_seconds(db, "rank_by(layout)", sweep), scipy_seconds(db, sweep, "layout")
    print_row(f"`rank_by(layout)` on `{sweep}`, over SciPy", f"{macro:.2f} and {scipy:.2f} s", f"{macro / scipy:.1f}x")


def main(folder: Path) -> None:
    print_row("Measure", "Measured", "Ratio", header=True)
    running(folder, folder / "large.duckdb")
    looking(folder / "large.duckdb")
    reporting(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
