"""Score `assess` on searches that an optimiser steered, with known true Sharpe ratios.

Run `python benchmarks/steered.py FILE...`. Each FILE is a CSV with a column of dates and a column of daily returns for
each asset. A search takes five years of one asset, with each day's sign drawn at random, so that no rule has an edge.
Some searches then get an edge that the rules can find, or costs. None of these optimisers or rules was used in tuning.
"""

import argparse
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
import pandas as pd
from numpy.random import Generator
from scipy.optimize import differential_evolution

from orchestrator.display import Format, render
from postsharpe import assess, assess_sharpes

DAYS, LONGEST_LOOK, TRIALS, YEAR = 1260, 200, 150, 252
# The annualised Sharpe ratio of the ideal rule; what a flat fee takes from every rule's; and what paying for each
# trade takes from a typical rule's.
EDGES = {"none": (0, 0, 0), "weak": (1, 0, 0), "strong": (2.5, 0, 0), "fee": (0, 0.4, 0), "trading costs": (0, 0, 0.4)}
FAVOURABLE = ("Its Sharpe ratio is clearly", "There is evidence", "It is promising", "Some strategy", "The evidence")

# A rule maps the past and a point of the unit cube to positions. An optimiser calls its objective on such points.
Objective = Callable[[np.ndarray], float]


class Past:
    """What was known of a market on the eve of each day."""

    def __init__(self, returns: np.ndarray) -> None:
        scaled = returns / returns.std()
        self._sums, self._squares = (np.r_[0.0, np.cumsum(scaled**power)] for power in (1, 2))

    def _over(self, totals: np.ndarray, days: int) -> np.ndarray:
        return totals[LONGEST_LOOK:-1] - totals[LONGEST_LOOK - days : -1 - days]

    def volatility(self, days: int) -> np.ndarray:
        return np.sqrt(self._over(self._squares, days) / days) + 1e-3

    def move(self, days: int) -> np.ndarray:
        """The return over so many days, in standard deviations."""
        return self._over(self._sums, days) / days**0.5 / self.volatility(60)


def look(share: float) -> int:
    return round(LONGEST_LOOK**share)


def filtered_trend(past: Past, point: np.ndarray) -> np.ndarray:
    """Follow a move beyond a band, with a size of its own in calm and in stormy markets, and against a short move."""
    move, calm = past.move(look(point[0])), past.volatility(look(0.3 + 0.4 * point[1])) < past.volatility(LONGEST_LOOK)
    trend = np.sign(move) * (np.abs(move) > point[2]) * np.where(calm, 2 * point[3] - 1, 2 * point[4] - 1)
    return trend - 0.5 * point[5] * np.tanh(past.move(look(point[6] / 2)))


def conditions(past: Past, point: np.ndarray) -> np.ndarray:
    """Add up five bets, each on whether a move of its own length has passed its own threshold."""
    bets = point.reshape(5, 3)
    return np.sum([(2 * size - 1) * np.sign(past.move(look(days)) - 2 * bar + 1) for days, bar, size in bets], axis=0)


def network(past: Past, point: np.ndarray) -> np.ndarray:
    """A neural network with six inputs and three hidden units."""
    inputs, weights = np.array([past.move(days) for days in (1, 2, 6, 20, 60, 180)]), 4 * point - 2
    return np.tanh(weights[:3] @ np.tanh(weights[3:].reshape(3, 6) @ inputs))


RULES = {filtered_trend: 7, conditions: 15, network: 21}


def optuna_tpe(objective: Objective, size: int, rng: Generator) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=int(rng.integers(2**31))))
    study.optimize(lambda trial: objective(np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(size)])), TRIALS)


def scipy_evolution(objective: Objective, size: int, rng: Generator) -> None:
    first, bounds = rng.random((15, size)), [(0, 1)] * size
    settings = {"init": first, "maxiter": TRIALS // len(first) - 1, "tol": 0, "polish": False, "seed": rng}
    differential_evolution(lambda point: -objective(point), bounds, **settings)


def annealing(objective: Objective, size: int, rng: Generator) -> None:
    here, value = rng.random(size), -np.inf
    for heat in np.geomspace(0.3, 0.01, TRIALS):
        there = np.where(rng.random(size) < 0.3, rng.random(size), here)
        if (found := objective(there)) > value - heat * rng.exponential():
            here, value = there, found


def swarm(objective: Objective, size: int, rng: Generator) -> None:
    places, speeds = rng.random((15, size)), np.zeros((15, size))
    bests, values = places.copy(), np.full(len(places), -np.inf)
    for _ in range(TRIALS // len(places)):
        found = np.array([objective(place) for place in places])
        bests[found > values], values = places[found > values], np.maximum(found, values)
        own, shared = 1.5 * rng.random((2, *places.shape))
        speeds = 0.7 * speeds + own * (bests - places) + shared * (bests[values.argmax()] - places)
        places = np.clip(places + speeds, 0, 1)


def at_random(objective: Objective, size: int, rng: Generator) -> None:
    for point in rng.random((TRIALS, size)):
        objective(point)


OPTIMISERS = (optuna_tpe, scipy_evolution, annealing, swarm, at_random)


class Search(NamedTuple):
    """The distinct trials' returns, (days, trials) in the order tried, and their annualised true Sharpe ratios."""

    labels: dict[str, str]
    returns: np.ndarray
    truths: np.ndarray


def search(asset: np.ndarray, rule: Callable, optimiser: Callable, edge: str, rng: Generator) -> Search:
    start, size, (height, fee, cost) = rng.integers(len(asset) - DAYS - LONGEST_LOOK + 1), RULES[rule], EDGES[edge]
    history = asset[start : start + DAYS + LONGEST_LOOK] * rng.choice([-1, 1], DAYS + LONGEST_LOOK)
    past, noise = Past(history), history[LONGEST_LOOK:]

    def traded(held: np.ndarray) -> np.ndarray:
        return np.abs(np.diff(held, prepend=held[0]))

    ideal, *others = (rule(past, point) for point in rng.random((21, size)))
    drift = height / YEAR**0.5 * ideal * np.std(ideal * noise) / np.mean(ideal**2)
    price = cost / YEAR**0.5 / np.median([traded(held).mean() / np.std(held * noise) for held in others])
    trials = {}

    def objective(point: np.ndarray) -> float:
        held = rule(past, point)
        luck = held * noise
        if not luck.any():
            return 0.0
        expected = held * drift - fee / YEAR**0.5 * luck.std() - price * traded(held)
        earned = expected + luck
        trials[held.tobytes()] = earned.astype(np.float32), expected.mean() / earned.std() * YEAR**0.5
        return float(earned.mean() / earned.std() * YEAR**0.5)

    optimiser(objective, size, rng)
    returns, truths = map(np.array, zip(*trials.values(), strict=True))
    return Search({"optimiser": optimiser.__name__, "rule": rule.__name__, "edge": edge}, returns.T, truths)


def searches(
    assets: Sequence[np.ndarray], draws: int, optimisers: Sequence[Callable] = OPTIMISERS, cache: Path | None = None
) -> Iterator[Search]:
    for draw, optimiser, rule, edge in product(range(draws), optimisers, RULES, EDGES):
        name = f"{optimiser.__name__}-{rule.__name__}-{edge}-{draw}"
        if cache and (cache / name).exists():
            yield Search(*pickle.loads((cache / name).read_bytes()))
            continue
        rng = np.random.default_rng(list(name.encode()))
        found = search(assets[int(rng.integers(len(assets)))], rule, optimiser, edge, rng)
        if cache:
            (cache / name).write_bytes(pickle.dumps(tuple(found)))
        yield found


def outcome(found: Search, kept: int | None = None, bare: bool = False, **options: Any) -> dict[str, Any]:
    """Assess a search, or only its best trials, or only their Sharpe ratios."""
    frame = pd.DataFrame(found.returns.astype(float)).add_prefix("trial_")
    sharpes = frame.mean() / frame.std() * YEAR**0.5
    truth, names = found.truths[sharpes.argmax()], sharpes.nlargest(kept).index if kept else frame.columns
    options |= {"periods_per_year": YEAR, "allow_implausible": True, "trials": len(sharpes) if kept else None}
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        if bare:
            result = assess_sharpes(annual=sharpes[names], n_obs=len(frame), **options)
        else:
            result = assess(frame[names], keep=["*"], **options)
    return found.labels | {
        "seconds": time.process_time() - start,
        "error": result.estimate - truth,
        "covers": result.lower <= truth <= result.upper,
        "significant": (result.overfitting["p_value"] or 1) <= 0.05,
        "favourable": any(words in result.verdict for words in FAVOURABLE),
        "taken for steered": result.to_dict().get("search") == "steered",
    }


def scores(outcomes: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Pool the steered searches in all, by edge and by rule, and every search by optimiser."""
    rows = pd.DataFrame(outcomes).assign(all="all", squared=lambda rows: rows.error**2)
    steered = rows[rows.optimiser != at_random.__name__]
    groups = [*(steered.groupby(key, sort=False) for key in ("all", "edge", "rule")), rows.groupby("optimiser")]
    table = pd.concat([group.mean(numeric_only=True).assign(searches=group.size()) for group in groups])
    return table.assign(rmse=table.pop("squared") ** 0.5).rename(columns={"error": "bias"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--draws", type=int, default=12, help="for each optimiser, rule and edge (default: 12)")
    parser.add_argument("--search", nargs="+", default=["fixed", "steered"], choices=["fixed", "steered", "unaided"])
    parser.add_argument("--kept", type=int, help="give only so many of the best trials")
    parser.add_argument("--bare", action="store_true", help="give only the Sharpe ratios")
    parser.add_argument("--cache", type=Path, help="a folder that keeps these files' searches for the next run")
    given = parser.parse_args()
    assets = [x.dropna().to_numpy() for file in given.files for _, x in pd.read_csv(file, index_col=0).items()]
    if given.cache:
        given.cache.mkdir(parents=True, exist_ok=True)
    outcomes: dict[str, list] = {kind: [] for kind in given.search}
    for found in searches([x for x in assets if len(x) >= DAYS + LONGEST_LOOK], given.draws, cache=given.cache):
        for kind, rows in outcomes.items():
            rows.append(outcome(found, given.kept, given.bare, search=None if kind == "unaided" else kind))
    for kind, rows in outcomes.items():
        table = scores(rows).reset_index(names=kind)
        print(render(list(table), table.to_numpy().tolist(), Format.markdown, digits=3), end="\n\n")


if __name__ == "__main__":
    main()
