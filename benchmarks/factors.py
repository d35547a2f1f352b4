"""Count how often worthless rules with random loadings on some factors pass for an edge.

Run `python benchmarks/factors.py FILE`. FILE is a CSV with a column of dates and a column of daily excess returns for
each factor. Each search takes five years in their own order. Its 50 rules hold constant loadings, and add noise of
their own. None has any alpha, so 10% of p-values should be 0.1 or less.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from postsharpe import assess

DAYS, RULES = 1260, 50


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--searches", type=int, default=400, help="(default: 400)")
    given = parser.parse_args()
    history, rng = pd.read_csv(given.file, index_col=0, parse_dates=True).dropna(), np.random.default_rng(0)
    found = []
    for start in rng.integers(len(history) - DAYS + 1, size=given.searches):
        factors = history.iloc[start : start + DAYS]
        noise = factors.std().mean() / 2 * rng.standard_t(5, (DAYS, RULES))
        rules = (factors @ rng.normal(0.2, 0.4, (factors.shape[1], RULES)) + noise).add_prefix("rule_")
        with warnings.catch_warnings(action="ignore"):
            results = [assess(rules, benchmark=b, allow_implausible=True) for b in (factors.iloc[:, 0], factors)]
        found.append([result.overfitting["p_value"] for result in results])
    first, every = np.mean(np.array(found) <= 0.1, axis=0)
    print(f"p <= 0.1: {first:.1%} against the first factor, and {every:.1%} against all {history.shape[1]}")


if __name__ == "__main__":
    main()
