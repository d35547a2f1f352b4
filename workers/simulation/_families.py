"""Families of trading rules, each a grid of settings run on a simulated market. docs/methods.md describes them.

A rule sees prices up to a day's close, holds its position over the next day, and pays for every change in it.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from .._model import DAYS_PER_YEAR, Floats
from .._streams import new_stream
from ._history import History

FAMILY_SIZE = 200
_ASSETS = 10
_DAYS = 20 * DAYS_PER_YEAR
_WARM_UP = 300
_COST = 2e-4
_STALENESS = 0.2


def _persistent(shocks: Floats, memory: float) -> Floats:
    """Filter shocks, along their first axis, into an AR(1) series of the same variance."""
    series = shocks.copy()
    series[1:] *= (1 - memory**2) ** 0.5
    for day in range(1, len(series)):
        series[day] += memory * series[day - 1]
    return series


def _market(rng: Generator) -> Floats:
    """Return the daily returns, (days, assets), of assets that share one factor.

    The factor and each asset's own part have fat tails, a drift that wanders, and a volatility that rises after falls.
    """
    shape = (_WARM_UP + _DAYS, 1 + _ASSETS)
    shocks = rng.standard_t(6, shape) * (4 / 6) ** 0.5
    news = 0.8 * rng.standard_normal(shape)
    news[1:] -= 0.6 * shocks[:-1]
    volatility = np.exp(0.4 * _persistent(news, 0.98) - 0.16)
    drift = 0.04 * _persistent(rng.standard_normal(shape), 0.99)
    parts = 0.01 * (drift + volatility * shocks)
    return (parts[:, :1] + 2.5e-4) * rng.uniform(0.5, 1.3, _ASSETS) + parts[:, 1:] * rng.uniform(0.5, 1.3, _ASSETS)


def _trailing(series: Floats, days: int) -> Floats:
    """Return each day's last `days` values along a new last axis. Before the start, the first value stands in."""
    return sliding_window_view(np.concatenate([series[:1].repeat(days - 1, axis=0), series]), days, axis=0)


def _change(series: Floats, days: int) -> Floats:
    return series - _trailing(series, days + 1)[..., 0]


def _log_price(returns: Floats) -> Floats:
    return np.log1p(returns).cumsum(axis=0)


def _held(orders: Floats) -> Floats:
    """Keep each position until the next order. NaN is no order."""
    latest = np.maximum.accumulate(np.where(np.isnan(orders), 0, np.arange(len(orders))))
    return np.nan_to_num(orders[latest])


def _traded(positions: Floats, returns: Floats) -> Floats:
    """Return the daily profit, after the warm-up, of positions in one asset or in several."""
    profits = positions[1:-1] * returns[2:] - _COST * np.abs(np.diff(positions[:-1], axis=0))
    return profits.reshape(len(profits), -1).sum(axis=1)[-_DAYS:]


def crossover(assets: Floats) -> Iterator[Floats]:
    """Long the index while a fast moving average is above a slow one, and otherwise short."""
    index = assets.mean(axis=1)
    price = _log_price(index)
    fast, slow = (
        [_trailing(price, days).mean(axis=1) for days in grid] for grid in (range(2, 42, 4), range(50, 250, 10))
    )
    for above, below in product(fast, slow):
        yield _traded(np.sign(above - below), index)


def timing(assets: Floats) -> Iterator[Floats]:
    """Long the index while its past return beats a hurdle, and otherwise in cash."""
    index = assets.mean(axis=1)
    price = _log_price(index)
    for days, hurdle in product(range(12, 252, 12), np.linspace(-0.5, 0.4, 10)):
        yield _traded(1.0 * (_change(price, days) > hurdle * 0.01 * days**0.5), index)


def breakout(assets: Floats) -> Iterator[Floats]:
    """In one of four assets, follow a new high or low until the price breaks a shorter channel the other way."""
    for returns, days in product(assets.T[:4], range(20, 220, 20)):
        price = _log_price(returns)
        wide = _trailing(price, days)
        high, low = price >= wide.max(axis=1), price <= wide.min(axis=1)
        for share in (0.2, 0.35, 0.5, 0.7, 1.0):
            narrow = _trailing(price, round(share * days))
            long = _held(np.select([high, price <= narrow.min(axis=1)], [1.0, 0.0], np.nan))
            short = _held(np.select([low, price >= narrow.max(axis=1)], [1.0, 0.0], np.nan))
            yield _traded(long - short, returns)


def reversal(assets: Floats) -> Iterator[Floats]:
    """In one of five assets, bet against a price that is outside a band around its moving average."""
    for returns, days in product(assets.T[-5:], (8, 10, 13, 16, 20, 25, 32, 40)):
        window = _trailing(_log_price(returns), days)
        stretch, deviation = window[:, -1] - window.mean(axis=1), window.std(axis=1)
        for band in (0.4, 0.8, 1.2, 1.6, 2.0):
            yield _traded(-np.sign(stretch) * (np.abs(stretch) > band * deviation), returns)


def rotation(assets: Floats) -> Iterator[Floats]:
    """Every so many days, buy the few assets with the best past returns and sell as many with the worst."""
    prices = _log_price(assets)
    for days in range(25, 275, 25):
        ranks = _change(prices, days).argsort(axis=1, kind="stable").argsort(axis=1)
        for few, pause in product((1, 2, 3, 4), (1, 5, 10, 21, 63)):
            positions = (1.0 * (ranks >= _ASSETS - few) - (ranks < few)) / few
            yield _traded(positions[np.arange(len(assets)) // pause * pause], assets)


def mixed(assets: Floats) -> Iterator[Floats]:
    """A fifth of the rules of each style."""
    for style in (crossover, timing, breakout, reversal, rotation):
        # The stride shares no factor with the size, so the picks are distinct and vary in every setting.
        yield from np.array(list(style(assets)))[np.arange(FAMILY_SIZE // 5) * 21 % FAMILY_SIZE]


def illiquid(assets: Floats) -> Iterator[Floats]:
    """The mixed rules, valued at stale prices, which makes their returns autocorrelated."""
    returns = np.column_stack(list(mixed(assets)))
    mean = returns.mean(axis=0)
    yield from (mean + _persistent(returns - mean, _STALENESS)).T


FAMILIES: dict[str, Callable[[Floats], Iterator[Floats]]] = {
    family.__name__: family for family in (crossover, timing, breakout, reversal, rotation, mixed, illiquid)
}


@lru_cache(maxsize=len(FAMILIES))
def family_history(name: str, seed: int) -> History:
    """Run a family on a market of its own, which the seed decides."""
    rules = FAMILIES[name](_market(new_stream(f"market|{seed}|{name}")))
    return History.of(np.column_stack(list(rules)), DAYS_PER_YEAR)
