"""Both ranking studies at full size on many seeds: agreement with the paper, and a check of the standard errors.

Usage: python benchmarks/reproduction.py [SEEDS]   (by default seeds 0 to 19: about twelve minutes on two cores)
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import orchestrator


def compare_seed(seed: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        db = Path(scratch) / "results.duckdb"
        return pd.concat(
            orchestrator.compare(*orchestrator.run(study, db=db, seed=seed), db=db).assign(study=study, seed=seed)
            for study in ("ranking", "ranking-correlated")
        )


def main(seeds: int) -> None:
    rows = pd.concat(map(compare_seed, range(seeds)), ignore_index=True)
    rows["distance"] = rows.kendall_diff.abs()
    headline = rows.query("study == 'ranking' and grouping == 'overall'")
    leaders = headline.loc[headline.groupby("seed").kendall.idxmax()].set_index("seed")
    worst = rows.loc[rows.groupby("seed").distance.idxmax()].set_index("seed")
    means = rows.groupby(["seed", "estimator"]).distance.mean()
    by_study = rows.groupby(["seed", "study", "estimator"]).distance.mean()
    summary = {
        "leader": leaders.estimator,
        "its tau": leaders.kendall,
        "largest difference": worst.distance,
        "where": worst.study + " " + worst.group + " " + worst.estimator,
        "largest mean difference": means.groupby("seed").max(),
        "within a study": by_study.groupby("seed").max(),
    }
    print(pd.DataFrame(summary).round(3).to_string())

    print("\nMean standard error over the standard deviation across seeds, among the published rows:")
    figures = rows.groupby(["study", "grouping", "group", "estimator"])
    for name in ("kendall", "spearman", "kendall_gap", "spearman_gap"):
        spread = figures[name].std()
        ratio = (figures[f"{name}_se"].mean() / spread)[spread > 0]
        low, middle, high = ratio.quantile([0.05, 0.5, 0.95])
        print(f"{name}: median {middle:.2f}; nine in ten from {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
