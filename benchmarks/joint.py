"""Score `joint` beside `adaptive` on families of trading rules that played no part in its tuning.

Run `python benchmarks/joint.py FOLDER`. docs/accuracy.md names the four files of returns that FOLDER must hold.

A family's history is centred and given known true Sharpe ratios, and a backtest is a sample of its rows.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import estimators
from estimators.from_returns import joint
from orchestrator.display import Format, render

YEARS = {252: (2, 5), 12: (10, 20)}
COST = 3e-4
LEVEL = 0.9

# A family is its name, its (periods, strategies) returns and its periods a year.
Family = tuple[str, np.ndarray, int]
Truths = Callable[[np.random.Generator, np.ndarray, np.ndarray], dict[str, np.ndarray]]
Score = Callable[[np.ndarray, np.ndarray, np.random.Generator], dict[str, float]]


def earned(assets: pd.DataFrame, positions: Iterable[pd.DataFrame]) -> np.ndarray:
    """The returns of taking each position a period after it is chosen, less the cost of changing it."""
    return np.hstack([(p.shift() * assets - COST * p.diff().abs().shift())[260:].to_numpy() for p in positions])


def breakouts(assets: pd.DataFrame) -> np.ndarray:
    """Follow a new high or low of the price, for a while."""
    price = (1 + assets).cumprod()

    def position(look: int, hold: int) -> pd.DataFrame:
        signal = 1.0 * (price >= price.rolling(look).max()) - (price <= price.rolling(look).min())
        return signal.where(signal != 0).ffill(limit=hold).fillna(0)

    return earned(assets, (position(*p) for p in product((10, 15, 20, 30, 45, 60, 90, 120), (5, 10, 20, 40, 80))))


def targeted_momentum(assets: pd.DataFrame) -> np.ndarray:
    """Hold the sign of the past return, sized for a steady volatility."""
    sizes = [(0.01 / assets.ewm(span=span).std()).clip(upper=3) for span in (10, 30, 90)]
    signs = [np.sign(assets.rolling(look).sum()) for look in (20, 40, 60, 90, 120, 180, 250)]
    return earned(assets, (sign * size for sign, size in product(signs, sizes)))


def pairs(assets: pd.DataFrame) -> np.ndarray:
    """Bet that the stretched spread between two assets closes."""
    spreads = pd.concat([assets[a] - assets[b] for a, b in combinations(assets, 2)], axis=1)
    level = spreads.cumsum()
    stretches = [(level - level.rolling(look).mean()) / level.rolling(look).std() for look in (10, 30, 90)]
    return earned(spreads, (-np.sign(z) * (z.abs() > band) for z, band in product(stretches, (0.5, 1.5))))


def dips(assets: pd.DataFrame) -> np.ndarray:
    """Buy after a rare fall, and sell within days."""
    falls = [1.0 * (assets < -depth * assets.rolling(60).std().shift()) for depth in (1.75, 2, 2.25, 2.5, 3)]
    return earned(assets, (fall.rolling(hold).max() for fall, hold in product(falls, (1, 2, 3, 5))))


def rotations(assets: pd.DataFrame) -> np.ndarray:
    """Hold the few assets with the best past return, against the average of all."""
    rules = []
    for look, skip, top in product((1, 2, 3, 6, 9, 12, 18), (0, 1), (1, 2, 3, 5)):
        chosen = assets.rolling(look).sum().shift(skip).rank(axis=1, ascending=False) <= top
        rules.append(((chosen / top - 1 / assets.shape[1]).shift() * assets).sum(axis=1)[20:])
    return np.column_stack(rules)


def families(folder: Path) -> Iterator[Family]:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", index_col=0).dropna()

    stocks, sectors = np.expm1(read("stocks_daily_log")), read("etf18_daily").iloc[:, 10:]
    yield "breakouts on one stock", breakouts(stocks.iloc[:, :1]), 252
    yield "breakouts on four stocks", breakouts(stocks), 252
    yield "momentum at a target volatility", targeted_momentum(sectors), 252
    yield "pairs of sectors", pairs(sectors), 252
    yield "buying rare dips", dips(stocks), 252
    yield "rotating industries", rotations(read("industries_monthly_percent") / 100), 12
    yield "hedge fund indices", read("edhec13_monthly").to_numpy(), 12


def truths(rng: np.random.Generator, historical: np.ndarray, correlation: np.ndarray) -> dict[str, np.ndarray]:
    """Four layouts of annualised true Sharpe ratios."""
    k = len(historical)
    return {
        "no skill": np.zeros(k),
        "as in history": historical,
        "one real edge": correlation[rng.integers(k)] * rng.uniform(0.5, 2),
        "history, scattered": historical + 0.15 * rng.standard_normal(k),
    }


def outcomes(returns: np.ndarray, true: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """Score both methods on the winner, and `joint` on a strategy picked at random. True volatilities are 1."""
    (n, k), fit = returns.shape, joint(returns)
    rho = (np.corrcoef(returns.T).sum() - k) / (k * (k - 1))
    best, other = fit.sharpes.argmax(), rng.integers(k)
    lower, upper = np.array(fit.interval(LEVEL))
    rival_lower, rival_upper = estimators.interval(fit.sharpes, n, level=LEVEL, rho=rho)
    return {
        "error": fit.mean[best] - true[best],
        "rival_error": float(estimators.estimate(fit.sharpes, n, "adaptive", rho=rho)) - true[best],
        "width": upper[best] - lower[best],
        "rival_width": float(rival_upper - rival_lower),
        "covers": lower[best] <= true[best] <= upper[best],
        "rival_covers": rival_lower <= true[best] <= rival_upper,
        "covers_another": lower[other] <= true[other] <= upper[other],
    }


def unusual_truths(rng: np.random.Generator, historical: np.ndarray, correlation: np.ndarray) -> dict[str, np.ndarray]:
    """Layouts that the model was not built for."""
    k = len(historical)
    places = rng.integers(k, size=3)
    return {
        "three edges": rng.uniform(0.4, 1.2, 3) @ correlation[places],
        "an edge that nobody shares": np.eye(k)[places[0]] * rng.uniform(0.5, 2),
        "an edge in a small corner": 1.2 * np.exp(4 * (correlation[places[0]] - 1)),
        "heavy-tailed skill": 0.25 * rng.standard_t(3, k),
        "rising costs": -np.linspace(0, 1.5, k),
    }


def backtests(
    sets: Iterable[Family],
    seed: int,
    draws: int,
    lag_one: float = 0.0,
    shift: float = 0.0,
    kinds: Truths = truths,
    score: Score = outcomes,
) -> pd.DataFrame:
    """Return a row of outcomes for each family, length, layout and draw. Errors and widths are annualised."""
    rng, rows = np.random.default_rng(seed), []
    for name, history, periods in sets:
        noise, root = (history - history.mean(axis=0)) / history.std(axis=0), periods**0.5
        historical, correlation = root * history.mean(axis=0) / history.std(axis=0), np.corrcoef(history.T)
        for years, _ in product(YEARS[periods], range(draws)):
            for kind, annual in kinds(rng, historical, correlation).items():
                shocks = rng.choice(noise, years * periods)
                shocks[1:] *= (1 - lag_one**2) ** 0.5
                true = (annual + shift) / root
                returns = lfilter([1], [1, -lag_one], shocks, axis=0) + true
                # A rule that hardly trades in the sample shows little but the added constant, at a ratio near infinity.
                traded = returns.std(axis=0) > 0.2
                row = score(returns[:, traded], true[traded], rng)
                scaled = {key: value * (root if key.endswith(("error", "width")) else 1) for key, value in row.items()}
                rows.append({"family": name, "truth": kind, **scaled})
    return pd.DataFrame(rows)


def scores(rows: pd.DataFrame) -> dict[str, float]:
    mean, squares = rows.mean(numeric_only=True), np.square(rows[["error", "rival_error"]]).mean()
    return {
        "RMSE": squares.error**0.5,
        "Over adaptive's": (squares.error / squares.rival_error) ** 0.5,
        "Coverage": mean.covers,
        "posterior's": mean.rival_covers,
        "Width over posterior's": mean.width / mean.rival_width,
        "Coverage of any strategy": mean.covers_another,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--draws", type=int, default=50, help="for each family, length and layout")
    parser.add_argument("--autocorrelation", type=float, default=0.0, help="at lag one")
    parser.add_argument("--shift", type=float, default=0.0, help="added to every annualised true Sharpe ratio")
    parser.add_argument("--unusual", action="store_true", help="other layouts than those used in tuning")
    given = parser.parse_args()
    kinds = unusual_truths if given.unusual else truths
    rows = backtests(families(given.folder), given.seed, given.draws, given.autocorrelation, given.shift, kinds)
    groups = [("all", rows), *rows.groupby("family", sort=False), *rows.groupby("truth", sort=False)]
    table = [[name, *scores(group).values()] for name, group in groups]
    print(render([f"{len(rows):,} backtests", *scores(rows)], table, Format.markdown, digits=3))


if __name__ == "__main__":
    main()
