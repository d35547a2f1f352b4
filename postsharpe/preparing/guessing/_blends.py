"""Series that are an average of others, to rounding. Such a blend was put together after the trials, and is none.

r_j = sum_i w_i r_i,   w_i > 0,   sum_i w_i = 1  (or every w_i = 1, for a total)
"""

import numpy as np

from postsharpe.reading import Flags, Floats, Integers

from .. import _thresholds as limit


def _rounding(y: Floats) -> float:
    """Return the error that writing a series down may have left in it."""
    for places in range(9):
        if np.allclose(y, y.round(places), rtol=0, atol=1e-12):
            return 10.0**-places
    return 1e-6 * float(np.abs(y).max())


def _fits(residual: Floats, y: Floats, rounding: float) -> bool:
    spread = float(np.sqrt(np.mean(residual**2)))
    return spread < rounding and spread < limit.BLEND_ERROR * y.std()


def _best_few(x: Floats, j: int, order: Integers, rounding: float) -> list[int]:
    """Try the mean of the best m, for every m, which needs no more periods than a few."""
    others = order[order != j]
    rows = np.argsort(-np.abs(x[j]))[: limit.FEWEST_DATES]
    means = np.cumsum(x[np.ix_(others, rows)], axis=0) / np.arange(1, len(others) + 1)[:, None]
    members = others[: 1 + int(np.abs(means - x[j, rows]).max(axis=1).argmin())]
    return members.tolist() if len(members) > 1 and _fits(x[j] - x[members].mean(axis=0), x[j], rounding) else []


def _any_few(x: Floats, j: int, pool: Integers, rounding: float, most: int) -> list[int]:
    """Add, one at a time, the series that explains most of what is left (orthogonal least squares)."""
    others = pool[pool != j]
    rest, residual, chosen = x[others], x[j], list[int]()
    floor = 1e-12 * np.einsum("ij,ij->i", rest, rest)
    while not _fits(residual, x[j], rounding):
        norms = np.einsum("ij,ij->i", rest, rest)
        gains = np.divide((rest @ residual) ** 2, norms, out=np.zeros_like(norms), where=norms > floor)
        if not gains.any() or len(chosen) >= min(most, x.shape[1] // 2):
            return []
        best = int(gains.argmax())
        direction = rest[best] / np.sqrt(norms[best])
        residual = residual - (residual @ direction) * direction
        rest = rest - np.outer(rest @ direction, direction)
        chosen.append(best)
    members = others[chosen]
    weights = np.linalg.lstsq(x[members].T, x[j], rcond=None)[0]
    # An early choice may prove needless.
    members = members[np.abs(weights) > limit.LEAST_WEIGHT]
    weights = np.linalg.lstsq(x[members].T, x[j], rcond=None)[0]
    averages = abs(weights.sum() - 1) < limit.LEAST_WEIGHT or (
        len(members) > 2 and np.allclose(weights, 1, atol=limit.LEAST_WEIGHT)
    )
    exact = _fits(x[j] - weights @ x[members], x[j], rounding)
    return members.tolist() if len(members) > 1 and (weights > 0).all() and averages and exact else []


def _is_a_trial(x: Floats, j: int, members: list[int], rounding: float) -> bool:
    """Tell a strategy that happens to be an average: a grid's point between two close neighbours, or one that is
    flat where its members cancel, as long-only is half of buy-and-hold plus half of long-short.
    """
    nearest = float((x[members] - x[j]).std(axis=1).min())
    cancels = np.mean((x[j] == 0) & (x[members] != 0).any(axis=0)) > 2 * limit.SELDOM
    return bool(nearest < max(10 * rounding, limit.NEGLIGIBLE * x[j].std()) or cancels)


def _most_alike(x: Floats, j: int) -> Integers:
    return np.argsort(-(x @ x[j]) / np.sqrt(np.einsum("ij,ij->i", x, x)))


def _dependent(x: Floats, pool: Integers) -> tuple[Integers, int]:
    """Return the series of a pool that its others explain, quietest first, and the number of such dependencies."""
    norms = np.linalg.norm(x[pool], axis=1)
    unit = x[pool] / norms[:, None]
    values, vectors = np.linalg.eigh(unit @ unit.T)
    # The share of a series that the others leave unexplained is one over its entry in the inverse.
    unexplained = 1 / (vectors**2 / np.maximum(values, 1e-14)).sum(axis=1)
    found = np.flatnonzero(unexplained < limit.BLEND_ERROR**2)
    return pool[found[np.argsort(norms[found])]], int((values < limit.BLEND_ERROR**2 / 10).sum())


def find_blends(
    steps: Floats, ranks: list[Floats], among: Flags, titled: Flags, error: Floats | None = None
) -> dict[int, list[int]]:
    """Return the members of each blend.

    Parameters
    ----------
    steps : (k, n) returns
    ranks : scores, such as the Sharpe ratio, by which the best few may have been picked
    among, titled : (k,) the series to look at, and those that are named like a blend
    error : (k,) the rounding error in each series' steps, if they are not as the table wrote them
    """
    kept = np.flatnonzero(among)
    if len(kept) < 3:
        return {}
    stride = max(1, steps.shape[1] // limit.BLEND_PERIODS)
    x = steps[:, ::stride][kept]
    x = x.take(np.flatnonzero(~np.isnan(x).any(axis=0))[-limit.BLEND_PERIODS :], axis=1)
    if x.shape[1] < limit.FEWEST_DATES:
        return {}
    # Copies, and series that are flat in these periods, say nothing.
    distinct = np.sort(np.unique(x @ np.cos(np.arange(x.shape[1])), return_index=True)[1])
    distinct = distinct[x[distinct].any(axis=1)]
    x, kept = x[distinct], kept[distinct]
    if len(kept) < 3:
        return {}
    orders = [np.argsort(-rank[kept], kind="stable") for rank in ranks]
    named = np.flatnonzero(titled[kept])[: limit.BLEND_SUSPECTS].tolist()
    # A blend is added at one end of a table, and tends to win.
    likely = list(dict.fromkeys([*named, *orders[0][:3].tolist(), 0, len(kept) - 2, len(kept) - 1]))
    size = min(limit.BLEND_POOL, x.shape[1] * 2 // 3)
    alike = _most_alike(x, orders[0][0])
    mixed = np.column_stack([orders[0], alike])[:size].ravel().tolist()
    pool = np.array(list(dict.fromkeys([*likely, *mixed]))[:size])
    dependent, dependencies = _dependent(x, pool)
    # In a grid of mixtures, or of rules that share a few trades, averages are trials like the rest.
    crowded = dependencies > max(1, len(pool) / 4)
    found: dict[int, list[int]] = {}
    for j in dict.fromkeys([*likely, *dependent[: limit.BLEND_SUSPECTS].tolist()]):
        rounding = _rounding(x[j]) if error is None else float(error[kept[j]])
        rounding = max(rounding, min(_rounding(x[i]) for i in pool[:3]))
        trials = [order[~np.isin(order, [*found, *skipped])] for order in orders for skipped in (named[:0], named)]
        members = next(filter(None, (_best_few(x, j, order, rounding) for order in trials if len(order) > 2)), [])
        if crowded and j not in named and len(members) < 3:
            continue
        if not members and j in dependent:
            members = _any_few(x, j, pool[~np.isin(pool, list(found))], rounding, limit.BLEND_MEMBERS)
        elif not members and len(kept) > size and (j in named or j in {0, len(kept) - 1, orders[0][0]}):
            members = _any_few(x, j, _most_alike(x, j)[: limit.BLEND_POOL], rounding, limit.BLEND_MEMBERS // 3)
        if members and (j in named or not _is_a_trial(x, j, members, rounding)):
            found[j] = members
    # A blend of many may have been found as a blend of few and some others.
    found = {j: [i for member in members for i in found.get(member, [member])] for j, members in found.items()}
    return {int(kept[j]): kept[members].tolist() for j, members in found.items()}
