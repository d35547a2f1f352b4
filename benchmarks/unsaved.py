"""Score the answers for unsaved trials and for an equal mix, on the held-out families of benchmarks/joint.py.

python benchmarks/unsaved.py best FOLDER --kept 10    the best few of each family, beside `adaptive` on all of it
python benchmarks/unsaved.py mix FOLDER --members 5   an equal mix of the best, of all or of the `--kept`
python benchmarks/unsaved.py size FOLDER --kept 10    false alarms with no skill, there and on skewed returns
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joint import LEVEL, Family, backtests, families, truths, unusual_truths

import estimators
from estimators.from_returns import Posterior
from estimators.overfitting import reality_check
from estimators.unsaved import best_of, best_of_sharpes, equal_mix, is_short_list, unsaved_p_value
from orchestrator.display import Format, render


def ranked(returns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Sharpe ratios, and the columns' order from the best down."""
    sharpes = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    return sharpes, np.argsort(-sharpes)


def mean_correlation(returns: np.ndarray) -> float:
    k = returns.shape[1]
    return ((returns / returns.std(axis=0)).sum(axis=1).var() - k) / (k * (k - 1))


def judged(posterior: Posterior, truth: float, rival: float) -> dict[str, float]:
    lower, upper = posterior.interval(LEVEL)
    return {"error": posterior.mean - truth, "rival_error": rival - truth, "covers": lower <= truth <= upper}


def best(returns: np.ndarray, true: np.ndarray, _: object, kept: int, bare: bool = False) -> dict[str, float]:
    """Score the winner, from the kept returns or from their `bare` Sharpe ratios. The rival is `adaptive` on all."""
    (n, k), (sharpes, order) = returns.shape, ranked(returns)
    top = order[:kept]
    posterior = best_of_sharpes(sharpes[top], n, k) if bare else best_of(returns[:, top], k).of(0)
    rival = estimators.estimate(sharpes, n, "adaptive", rho=mean_correlation(returns))
    return judged(posterior, true[order[0]], float(rival))


def mix(returns: np.ndarray, true: np.ndarray, _: object, kept: int | None, members: int) -> dict[str, float]:
    """Score an equal mix of the best. The rival is its observed ratio. The truth takes its sample volatility."""
    order = ranked(returns)[1][:kept]
    top = returns[:, order]
    posterior = equal_mix(top, np.arange(members), best_of(top, returns.shape[1]))
    chosen = top[:, :members]
    truth = true[order[:members]].mean() / (chosen / chosen.std(axis=0)).mean(axis=1).std()
    return judged(posterior, truth, posterior.observed)


def alarms(returns: np.ndarray, *_: object, kept: int) -> dict[str, float]:
    """Whether the p-value is at most 0.1, told the number of trials and not, and what passes for a short list."""
    top = returns[:, ranked(returns)[1][:kept]]
    check = reality_check(top)
    return {
        "Rejects at 10%": unsaved_p_value(top, returns.shape[1], check) <= 0.1,
        "Without the trials": check.p_value <= 0.1,
        "Noticed as a short list": is_short_list(top),
        "The whole search taken for one": is_short_list(returns),
    }


def independent_families() -> Iterator[Family]:
    """A hundred independent strategies, whose returns are normal, or gamma with a skew of -1."""
    rng, shape = np.random.default_rng(0), (20_000, 100)
    for frequency, periods in (("daily", 252), ("monthly", 12)):
        yield f"independent, {frequency}", rng.standard_normal(shape), periods
        yield f"independent, {frequency}, skew -1", -rng.gamma(4, size=shape), periods


def no_skill(_: object, historical: np.ndarray, __: object) -> dict[str, np.ndarray]:
    return {"no skill": np.zeros_like(historical)}


def scores(rows: pd.DataFrame) -> dict[str, float]:
    if "error" not in rows:
        return dict(rows.mean(numeric_only=True))
    rmse = np.square(rows[["error", "rival_error"]]).mean() ** 0.5
    return {
        "Bias": rows.error.mean(),
        "RMSE": rmse.error,
        "Over the rival's": rmse.error / rmse.rival_error,
        "Coverage": rows.covers.mean(),
    }


def show(rows: pd.DataFrame) -> None:
    groups = [("all", rows), *rows.groupby("family", sort=False), *rows.groupby("truth", sort=False)]
    table = [[name, *scores(group).values()] for name, group in groups]
    print(render([f"{len(rows):,} backtests", *scores(rows)], table, Format.markdown, digits=3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["best", "mix", "size"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kept", type=int, help="how many of the best are saved; by default 10, and all for a mix")
    parser.add_argument("--members", type=int, default=5)
    parser.add_argument("--bare", action="store_true", help="give only their Sharpe ratios")
    parser.add_argument("--unusual", action="store_true", help="other layouts than those used in tuning")
    parser.add_argument("--shift", type=float, default=0.0, help="added to every annualised true Sharpe ratio")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--draws", type=int, default=25, help="for each family, length and layout")
    given = parser.parse_args()
    kinds = unusual_truths if given.unusual else truths
    run = partial(backtests, seed=given.seed, draws=given.draws, shift=given.shift, kinds=kinds)
    if given.what == "best":
        show(run(families(given.folder), score=partial(best, kept=given.kept or 10, bare=given.bare)))
    elif given.what == "mix":
        show(run(families(given.folder), score=partial(mix, kept=given.kept, members=given.members)))
    else:
        for sets in (families(given.folder), independent_families()):
            show(run(sets, kinds=no_skill, score=partial(alarms, kept=given.kept or 10)))


if __name__ == "__main__":
    main()
