"""Count how often long-only coin flips on a real market pass for an edge, with and without a benchmark.

Run `python benchmarks/coin_flips.py FILE...`. Each FILE is a CSV with a column of dates and a column of daily returns
for each asset. Each search takes a random asset and stretch of days, in their own order. Its rules toss a coin every
so many days, and hold the asset or nothing. None has any skill, so 10% of p-values should be 0.1 or less.
"""

import argparse

import numpy as np
import pandas as pd

from estimators.forecasting import hedge
from estimators.overfitting import reality_check
from orchestrator.display import Format, render

# Rules, days of history, and the days that a position is held, which the rules take in turn.
CASES = (
    (100, 1260, (1,)),
    (100, 1260, (10,)),
    (100, 1260, (60,)),
    (100, 1260, (1, 5, 20, 60, 120)),
    (100, 504, (20,)),
    (5, 2520, (40,)),
)


def coin_flips(rng: np.random.Generator, rules: int, days: int, holds: tuple[int, ...]) -> np.ndarray:
    """Return (rules, days) positions of 0 or 1."""
    held = np.resize(holds, rules)[:, None]
    toss = (np.arange(days) + rng.integers(held)) // held
    return np.take_along_axis(rng.integers(2, size=(rules, days + 1)), toss, axis=1)


def p_values(positions: np.ndarray, market: np.ndarray) -> list[float]:
    """With no benchmark, of returns that were hedged beforehand, and as --benchmark gives it."""
    returns = positions[positions.std(axis=1) > 0] * market
    fit = hedge(returns, market)
    return [reality_check(series.T).p_value for series in (returns, fit.residuals, fit.for_testing())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--searches", type=int, default=500, help="for each row (default: 500)")
    arguments = parser.parse_args()
    assets = [x.dropna().to_numpy() for file in arguments.files for _, x in pd.read_csv(file, index_col=0).items()]
    rng, rows = np.random.default_rng(0), []
    for rules, days, holds in CASES:
        if not (long_enough := [asset for asset in assets if len(asset) >= days]):
            continue
        found = []
        for _ in range(arguments.searches):
            asset = long_enough[rng.integers(len(long_enough))]
            start = rng.integers(len(asset) - days + 1)
            found.append(p_values(coin_flips(rng, rules, days, holds), asset[start : start + days]))
        shares = np.mean(np.array(found) <= 0.1, axis=0)
        rows.append([rules, days, ", ".join(map(str, holds)), *(f"{share:.1%}" for share in shares)])
    print(render(["rules", "days", "held", "no benchmark", "hedged by hand", "--benchmark"], rows, Format.markdown))


if __name__ == "__main__":
    main()
