"""Check the forecast against what the best backtest went on to earn, on real daily returns.

Run `python benchmarks/walk_forward.py FILE... [--figure PATH]`. Each FILE is a market: a CSV with a column of dates
and a column of daily returns, as fractions, for each asset. Its assets are taken five at a time, and seven families
of simple rules trade each five. Every January, `assess` sees each family's last three or six years, and the
Sharpe ratio of its pick over the calendar year is the outcome. Rules pay costs, and trade a day after their signal.
"""

import argparse
import warnings
from collections.abc import Iterable, Iterator
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from orchestrator.display import Format, house_style, render
from postsharpe import assess

YEAR, GROUP = 252, 5
BACKTEST_YEARS = (3, 6)
SPANS = (8, 16, 32, 64, 128, 256)
# Backtests overlap and markets move together, so standard errors treat all cases in this many years as one.
CLUSTER_YEARS = 3
Z = ndtri(0.95)
# The positions of one rule, in the assets that it trades.
Positions: TypeAlias = pd.DataFrame


def _on_each_asset(signals: Iterable[pd.DataFrame]) -> list[Positions]:
    return [signal[[asset]] for signal in signals for asset in signal]


def _stretch(level: pd.DataFrame, span: int) -> pd.DataFrame:
    """How far a level stands from its exponential average, in standard deviations."""
    window = level.ewm(span=span, min_periods=span)
    return (level - window.mean()) / window.std()


def _pairs(prices: pd.DataFrame) -> Iterator[Positions]:
    for first, second in combinations(prices, 2):
        for span in SPANS[1::2]:
            bet = -_stretch((prices[first] - prices[second]).to_frame("gap"), span)["gap"].clip(-2, 2) / 4
            yield pd.DataFrame({first: bet, second: -bet})


def _rotations(prices: pd.DataFrame) -> Iterator[Positions]:
    for span in SPANS:
        ranks = prices.diff(span).rank(axis=1)
        leader_less_laggard = (ranks.eq(ranks.max(axis=1), axis=0) * 1.0 - ranks.eq(1)).where(ranks.notna())
        for days in (5, 20):
            yield from (side * leader_less_laggard.rolling(days).mean() for side in (1, -1))


def families(assets: pd.DataFrame) -> dict[str, list[Positions]]:
    """Return each family's rules. A position uses no return later than its own date's."""
    prices = np.log1p(assets).cumsum()
    stretches = [_stretch(prices, span) for span in SPANS]
    alive, day = assets * 0 + 1, assets.index.day.to_numpy()[:, None]
    calm = [assets.ewm(span=span).std() < assets.ewm(span=4 * span).std() for span in SPANS[:4]]
    one = stretches[0].columns[:1]
    return {
        "momentum": _on_each_asset(np.sign(prices.diff(span)) for span in SPANS),
        "one_asset_bands": [
            np.sign(x[one]) * (x[one].abs() > band) for x in stretches for band in (0, 0.3, 0.6, 0.9, 1.2)
        ],
        "long_or_flat": _on_each_asset(
            [*(np.sign(x).clip(lower=0) for x in stretches[2:]), *(alive * c for c in calm)]
        ),
        "contrarian": _on_each_asset(-np.sign(x) * (x.abs() > band) for x in stretches[:3] for band in (0.5, 1.0)),
        "days_of_month": _on_each_asset(
            side * alive * ((day - first) % 31 < 8) for first in range(1, 31, 5) for side in (1, -1)
        ),
        "pairs": list(_pairs(prices)),
        "rotation": list(_rotations(prices)) if assets.shape[1] > 2 else [],
    }


def trade(rules: list[Positions], assets: pd.DataFrame, cost: float) -> pd.DataFrame:
    """Return a column of returns for each rule. A signal at one close is traded at the next."""
    held = [rule.shift(2) for rule in rules]
    returns = [(h * assets[h.columns] - cost * h.diff().abs()).sum(axis=1, skipna=False) for h in held]
    return pd.concat(returns, axis=1).add_prefix("rule_")


def searches(assets: pd.DataFrame, cost: float) -> Iterator[tuple[int, pd.DataFrame, pd.DataFrame]]:
    """Yield a year, a family's backtest before it, and the same rules in that year."""
    for first in range(0, assets.shape[1], GROUP):
        group = assets.iloc[:, first : first + GROUP]
        for number, rules in enumerate(filter(None, families(group).values())):
            returns = trade(rules, group, cost)
            years = returns.index.year
            for year in years.unique():
                length = BACKTEST_YEARS[(year + number) % len(BACKTEST_YEARS)]
                past, future = returns[(years >= year - length) & (years < year)], returns[years == year]
                usable = past.columns[past.notna().all() & (past.ne(0).mean() > 0.05)]
                if len(usable) >= 5 and len(past) > 0.9 * YEAR * length and len(future) > 0.9 * YEAR:
                    yield year, past[usable], future[usable]


def outcome(past: pd.DataFrame, future: pd.DataFrame) -> list[dict[str, object]]:
    """Return a row for each method: its forecast, its 90% range and chance of a profit, and what happened."""
    result = assess(past, values="returns", units="fraction", keep=["*"])
    after, forecast = future[result.selected].dropna(), result.forecast
    assert forecast
    assert result.predictive
    shown = after.mean() / after.std() * result.periods_per_year**0.5 if after.std() > 0 else 0.0
    wealth = np.cumprod(np.r_[1, 1 + after])
    drawdown = 1 - (wealth / np.maximum.accumulate(wealth)).min()
    low, high = result.predictive
    half = result.observed / 2
    methods = {
        "forecast": [forecast[key] for key in ("estimate", "lower", "upper", "probability_profit")],
        "corrected": [result.estimate, low, high, ndtr(2 * Z * result.estimate / (high - low))],
        "half the backtest": [half, half - Z, half + Z, ndtr(half)],
        "zero": [0.0, -Z, Z, 0.5],
    }
    common = {"outcome": shown, "drawdown_exceeded": drawdown > forecast["drawdown"]}
    return [
        dict(zip(("estimate", "lower", "upper", "chance"), figures, strict=True), method=method, **common)
        for method, figures in methods.items()
    ]


def mean_and_error(values: np.ndarray, years: np.ndarray) -> tuple[float, float]:
    """Return a mean and its standard error, clustered by `CLUSTER_YEARS`."""
    sums = pd.Series(values - values.mean()).groupby(years // CLUSTER_YEARS).sum()
    return values.mean(), np.sqrt((sums**2).sum() * len(sums) / max(len(sums) - 1, 1)) / len(values)


def scores(cases: pd.DataFrame) -> pd.DataFrame:
    """Score each method. The slope is that of the outcome on the forecast, and should be 1."""
    errors = {method: (rows.estimate - rows.outcome).to_numpy() for method, rows in cases.groupby("method")}
    table = []
    for method, rows in cases.groupby("method", sort=False):
        x, y = ((column - column.mean()).to_numpy() for column in (rows.estimate, rows.outcome))
        variance = np.mean(x**2) or np.nan
        slope = np.mean(x * y) / variance
        terms = {
            "slope": slope + x * (y - slope * x) / variance,
            "bias": errors[method],
            "mse_less_corrected": errors[method] ** 2 - errors["corrected"] ** 2,
            "mse_less_zero": errors[method] ** 2 - errors["zero"] ** 2,
            "covers": rows.outcome.between(rows.lower, rows.upper).to_numpy(float),
            "profit_said_less_seen": (rows.chance - (rows.outcome > 0)).to_numpy(),
        }
        row = {"method": method}
        for name, values in terms.items():
            row[name], row[f"{name}_se"] = mean_and_error(values, rows.year.to_numpy())
        table.append(row)
    return pd.DataFrame(table)


def draw(cases: pd.DataFrame, path: Path) -> None:
    """Plot the mean outcome against the mean forecast, in groups that are finer where forecasts are high."""
    from matplotlib.figure import Figure

    colours = {"forecast": "#0072B2", "corrected": "#009E73", "half the backtest": "#D55E00"}
    with house_style():
        figure = Figure(figsize=(9, 3.4), layout="constrained")
        for axes, (method, colour) in zip(
            figure.subplots(1, 3, sharex=True, sharey=True), colours.items(), strict=True
        ):
            rows = cases[cases.method == method]
            groups = [
                part for _, part in rows.groupby(pd.qcut(rows.estimate, [0, 0.25, 0.5, 0.75, 0.9, 1]), observed=True)
            ]
            seen, errors = np.array([mean_and_error(g.outcome.to_numpy(), g.year.to_numpy()) for g in groups]).T
            axes.axline((0, 0), slope=1, color="#333333", linestyle=":", linewidth=1, label="calibrated")
            axes.axhline(0, color="#333333", linewidth=0.8, label="a forecast of zero")
            axes.errorbar([g.estimate.mean() for g in groups], seen, Z * errors, fmt="o", color=colour)
            axes.set(title=method.capitalize(), xlabel="Sharpe ratio foretold")
        figure.axes[0].set_ylabel("Sharpe ratio in the next year")
        figure.axes[0].legend(frameon=False, loc="lower right")
        figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--cost", type=float, default=2, help="basis points of each trade (default: 2)")
    parser.add_argument("--figure", type=Path, help="where to save the picture of the calibration")
    arguments = parser.parse_args()
    # Remarks on single backtests, such as on rules that happen to coincide, would bury the table.
    warnings.simplefilter("ignore", UserWarning)
    cases = pd.DataFrame(
        row | {"year": year}
        for file in arguments.files
        for year, past, future in searches(pd.read_csv(file, index_col=0, parse_dates=True), arguments.cost / 1e4)
        for row in outcome(past, future)
    )
    if cases.empty:
        parser.error(f"no file has {min(BACKTEST_YEARS) + 2} calendar years of daily returns.")
    ours, table = cases[cases.method == "forecast"], scores(cases)
    print(f"{len(ours):,} backtests, with outcomes from {ours.year.min()} to {ours.year.max()}.")
    print(f"A profit was given a chance of {ours.chance.mean():.1%}, and {(ours.outcome > 0).mean():.1%} made one.")
    print(f"Its drawdown was exceeded in {ours.drawdown_exceeded.mean():.1%}.\n")
    print(render(list(table.columns), table.to_numpy().tolist(), Format.markdown))
    if arguments.figure:
        draw(cases, arguments.figure)


if __name__ == "__main__":
    main()
