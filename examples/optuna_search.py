"""From an Optuna study to a verdict. Run `python examples/optuna_search.py`, after `pip install optuna`.

The market is a random walk, so whatever the study finds is luck.
"""

import numpy as np
import optuna
import pandas as pd

import postsharpe

HOLDOUT = "2024-01-01"
dates = pd.bdate_range("2018-01-01", "2024-12-31")
market = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(dates)), dates)
signals = {days: np.sign(market.rolling(days).sum()).shift().fillna(0) for days in (1, 2, 4, 8, 16, 32, 64, 128)}
returns: dict[str, pd.Series] = {}


def objective(trial: optuna.Trial) -> float:
    """Backtest a weighted vote of the signals. Keep the returns, and show the optimiser none from the holdout."""
    vote = sum(trial.suggest_float(f"weight_{days}", -1, 1) * signal for days, signal in signals.items())
    earned = returns[f"trial_{trial.number}"] = np.sign(vote) * market
    seen = earned[earned.index < HOLDOUT]
    return seen.mean() / seen.std() * 252**0.5


optuna.logging.set_verbosity(optuna.logging.WARNING)
optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0)).optimize(objective, n_trials=120)
print(postsharpe.assess(returns, search="steered", live_from=HOLDOUT).verdict)
