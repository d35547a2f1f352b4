"""Processor time of a fit of `joint` beside another checkout's, and how `assess` grows with the strategies.

Usage: python benchmarks/fits.py FOLDER   (such as a `git worktree` of a release)

Each figure is the best of a few rounds, in which the checkouts alternate so that they meet the same load.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from measure import print_row

ROUNDS = 3
FITS = [(days, strategies) for strategies in (30, 200) for days in (252, 1008)]
FEW, MANY = (f"`assess`, {strategies:,} by 40" for strategies in (2_000, 20_000))


def returns(seed: int, days: int, strategies: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return 0.01 * (rng.standard_normal((days, strategies)) + 0.3 * (seed % 4) * rng.standard_normal((days, 1)))


def seconds(jobs: list[Callable[[], object]]) -> float:
    jobs[0]()
    started = time.process_time()
    for job in jobs:
        job()
    return (time.process_time() - started) / len(jobs)


def time_this_checkout() -> dict[str, float]:
    from estimators.from_returns import joint
    from postsharpe import assess

    def fit(matrix: np.ndarray) -> object:
        return joint(matrix).interval(0.9, 0)

    warnings.simplefilter("ignore")
    times = {
        f"`joint`, {k} by {n:,}": seconds([partial(fit, returns(seed, n, k)) for seed in range(24)]) for n, k in FITS
    }
    for title, strategies in ((FEW, 2_000), (MANY, 20_000)):
        times[title] = seconds([partial(assess, returns(0, 40, strategies), periods_per_year=12)])
    return times


def main(other: Path) -> None:
    ours: dict[str, float] = {}
    theirs: dict[str, float] = {}
    for checkout, best in [(Path(__file__).resolve().parents[1], ours), (other.resolve(), theirs)] * ROUNDS:
        variables = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
        for title, took in json.loads(subprocess.check_output([sys.executable, __file__], env=variables)).items():
            best[title] = min(took, best.get(title, took))
    print_row("Strategies by periods", "Milliseconds", "In the other checkout", "Times as fast", header=True)
    for title, took in ours.items():
        print_row(title, f"{1e3 * took:,.1f}", f"{1e3 * theirs[title]:,.1f}", f"{theirs[title] / took:.2f}x")
    print_row("20,000 over 2,000", *(f"{best[MANY] / best[FEW]:.1f}x" for best in (ours, theirs)), "")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]))
    else:
        print(json.dumps(time_this_checkout()))
