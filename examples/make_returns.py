"""Write returns.csv: three years of simulated daily returns for 24 strategies in four families.

Run `python examples/make_returns.py`. It also prints the winner's true Sharpe ratio, which a real backtest
never reveals.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FAMILIES = ("trend", "carry", "value", "reversal")
LOOKBACKS = (5, 10, 20, 60, 120, 250)
DAYS = 756
SEED = 0


def simulate() -> tuple[pd.DataFrame, pd.Series]:
    """Return the daily returns, and each strategy's true annualised Sharpe ratio.

    Correlation is 0.55 within a family and 0.15 between families. Tails are Student's t.
    """
    rng = np.random.default_rng(SEED)
    names = [f"{family}_{lookback}" for family in FAMILIES for lookback in LOOKBACKS]
    family = np.repeat(np.arange(len(FAMILIES)), len(LOOKBACKS))
    truth = rng.normal(0.4, 0.3, len(FAMILIES))[family] + rng.normal(0, 0.2, len(names))
    volatility = rng.uniform(0.06, 0.16, len(names)) / np.sqrt(252)

    def shocks(count: int) -> np.ndarray:
        return rng.standard_t(6, (DAYS, count)) / np.sqrt(6 / 4)

    noise = 0.15**0.5 * shocks(1) + 0.4**0.5 * shocks(len(FAMILIES))[:, family] + 0.45**0.5 * shocks(len(names))
    dates = pd.bdate_range("2022-01-03", periods=DAYS, name="date")
    return pd.DataFrame(volatility * (truth / np.sqrt(252) + noise), dates, names), pd.Series(truth, names)


if __name__ == "__main__":
    returns, truth = simulate()
    returns.to_csv(Path(__file__).with_name("returns.csv"), float_format="{:z.4f}".format, lineterminator="\n")
    winner = (returns.mean() / returns.std()).idxmax()
    print(f"{winner} has the best backtest; its true annualised Sharpe ratio is {truth[winner]:.2f}.")
