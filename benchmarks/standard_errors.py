"""Reported standard errors against the real spread over seeds: of Sobol corners, and after stopping at a precision.

Usage: python benchmarks/standard_errors.py [SEEDS]   (about eight minutes on two idle cores; by default 40)
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import print_row

import postsharpe
from orchestrator import planning, running
from orchestrator.display import quietly

ESTIMATORS = ["james_stein", "expected_max", "biased"]
STATISTICS = {"rank": ["kendall", "spearman", "kendall_gap"], "error": ["bias", "rmse", "rmse_gap"]}


def tables(db: Path, seeds: int, study: str, reference: str = "james_stein", **options: Any) -> pd.DataFrame:
    """Run a study under each seed, on one Ray, and return every sweep's statistics."""
    names = [f"seed-{seed}" for seed in range(seeds)]
    with planning.plugin_scope(), quietly():
        designs = [planning.designs_for(study, name, seed=seed, **options)[0] for seed, name in enumerate(names)]
        running.execute(db, designs, running.RunSettings.checked({}))
    shown = [[postsharpe.table(name, show=show, reference=reference, db=db) for show in STATISTICS] for name in names]
    return pd.concat(rank.merge(error, on=["estimator", "n"]) for rank, error in shown)


def root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt(np.square(values).mean()))


def sampling(folder: Path, seeds: int) -> None:
    random, sobol = (
        tables(
            folder / f"{kind}.duckdb",
            seeds,
            "ranking",
            "expected_max",
            corners=512,
            sampling=kind,
            estimators=ESTIMATORS,
        )
        for kind in ("random", "sobol")
    )
    titles = "Real spread", "Reported over real", "Fewer simulations, real", "Fewer, reported", "Means apart, in errors"
    print_row("Sobol, 512 corners", *titles, header=True)
    for estimator in ("james_stein", "biased"):
        theirs, ours = (rows[rows["estimator"] == estimator] for rows in (random, sobol))
        for name in (name for names in STATISTICS.values() for name in names):
            real, reported = ours[name].std(), root_mean_square(ours[f"{name}_se"])
            gains = (theirs[name].std() / real) ** 2, (root_mean_square(theirs[f"{name}_se"]) / reported) ** 2
            apart = (ours[name].mean() - theirs[name].mean()) / np.hypot(ours[name].sem(), theirs[name].sem())
            figures = f"{real:.4f}", f"{reported / real:.2f}", *(f"{gain:.1f}x" for gain in gains), f"{apart:+.1f}"
            print_row(f"{name} of {estimator}", *figures)


def stopping(folder: Path, seeds: int) -> None:
    """One figure alone decides when to stop, which is when a lucky reading matters most."""
    print_row(
        "Stopping",
        "Precision",
        "Simulations, least to most",
        "Real spread over precision",
        "Over reported",
        header=True,
    )
    cases: dict[str, tuple[str, str, dict[str, Any]]] = {
        "Sobol corners": ("ranking", "kendall", {"corners": 32, "sampling": "sobol", "precision": 0.003}),
        "Random corners": ("ranking", "kendall", {"corners": 32, "precision": 0.014}),
        "A grid": ("accuracy-correlated", "rmse", {"replicates": 16, "precision": 0.005}),
    }
    for number, (title, (study, name, options)) in enumerate(cases.items()):
        rows = tables(folder / f"{number}.duckdb", seeds, study, estimators=ESTIMATORS[:1], statistic=name, **options)
        real, precision = rows[name].std(), options["precision"]
        ratios = f"{real / precision:.2f}", f"{real / root_mean_square(rows[f'{name}_se']):.2f}"
        print_row(f"{title}, {name}", precision, f"{rows['n'].min():,} to {rows['n'].max():,}", *ratios)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (sampling, stopping):
            measure(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 40)
