"""What a program written against a release can see, observed through public names alone.

Each function's answer under a release is kept in that release's JSON file, beside pickled assessments. To pin a new
release, run `python tests/compat/surface.py COMMIT` on it. A file that is already there is never rewritten.
"""

import inspect
import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import estimators
import orchestrator
import postsharpe

ESTIMATORS = [
    *("biased", "grand_mean", "james_stein", "gmleb", "sure", "empirical_bayes", "expected_max"),
    *("polyhedral_median", "polyhedral_mle", "james_stein_corr", "adaptive"),
]
INTERVALS = ["posterior", "hybrid", "polyhedral"]
STUDIES = {
    "drawn": """
        corners = 2
        replicates = 1
        layouts = ["gaussian", "uniform", "bimodal"]
        spread = { uniform = [0, 1] }
        n_strategies = { log_uniform = [5, 200] }
        n_days = { uniform = [30, 500] }
        rho = { uniform = [0, 0.9] }
    """,
    "listed": """
        seed = 7
        replicates = 2
        layouts = ["all_good", "one_good", "two_good", "own:ramp"]
        level = [0.5, 2]
        n_strategies = [30, 6]
        n_days = 252
        rho = [0, 0.4]
        estimators = ["biased", "james_stein_corr", "own:blend"]
        intervals = []
    """,
    "literal": """
        replicates = 2
        sampler = "literal"
        returns = ["gaussian", "student_t", "student_t(3)", "clustered(4)", "autocorrelated"]
        spread = 0.5
        n_strategies = 12
        n_days = 60
        rho = [0, 0.5]
        estimators = ["biased", "james_stein_corr"]
        intervals = []
    """,
}
# Studies of what 9618f65 did not have.
LATER_STUDIES = {
    "histories": """
        replicates = 2
        sampler = "literal"
        returns = ["crossover", "timing", "breakout", "reversal", "rotation", "mixed", "illiquid"]
        layouts = ["no_skill", "history", "one_edge", "scatter"]
        spread = 0.3
        n_strategies = 15
        n_days = 200
        estimators = ["biased", "joint"]
        intervals = ["joint"]
    """,
    "own": """
        replicates = 3
        sampler = "literal"
        returns = ["gaussian", "own:heavy"]
        spread = 0.5
        n_strategies = [4, 70]
        n_days = 90
        rho = [0, 0.5]
        estimators = ["joint", "own:jittered"]
        intervals = []
        parameters = { weight = [1, 2] }
    """,
    "picked": """
        replicates = 2
        spread = 0.5
        n_strategies = [8, 40]
        n_days = 120
        selection = "own:top"
        estimators = ["biased", "james_stein", "gmleb", "own:shrunk(weight=[0.25, 0.75])"]
        intervals = []
        parameters = { m = [1, 3] }
    """,
    "kept": """
        replicates = 2
        returns = ["crossover", "mixed"]
        layouts = ["no_skill", "one_edge"]
        n_strategies = 30
        n_days = 200
        estimators = ["unsaved(kept=[1, 5])"]
        intervals = ["unsaved(kept=5)"]
    """,
}
PLUGINS = """
def ramp(rng, n_strategies, level):
    return level * rng.random(n_strategies)

def blend(sharpes, n_obs, rho):
    return rho * sharpes[0] + sharpes[-1] / n_obs

def heavy(rng, n_days, n_strategies):
    return rng.laplace(0, 0.5**0.5, (n_days, n_strategies))

def jittered(returns, rng, weight):
    return weight * returns[rng.integers(len(returns))].mean()

def top(sharpes, n_obs, m):
    return sharpes.argsort()[-m:]

def shrunk(sharpes, n_obs, selected, weight):
    return {"estimate": weight * sharpes[selected].mean(), "picked": len(selected)}
"""
VIEWS = [
    *("results", "intervals", "failures", "accuracy", "regret", "coverage", "coverage_overall", "progress", "sweeps"),
    *("rank_overall", "rank_by_layout", "rank_by_n_days", "rank_by_n_strategies", "rank_by_spread", "rank_by_rho"),
    *("runs", "diagnostics", "rank_by(layout, keep := n_days > 0)"),
    "(WITH t AS (SELECT layout AS grp, estimate, truth FROM results) FROM rank_stats(t))",
    "(SELECT n_strategies_group(5) AS a, spread_group(0.3) AS b, rho_group(0.3) AS c)",
]


def command(*words):
    done = subprocess.run(
        [sys.executable, "-P", "-m", "orchestrator", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def signatures():
    """Map each public name to its parameters, as [name, kind, default]."""

    def describe(thing):
        if isinstance(thing, type) and issubclass(thing, Exception):
            return []
        parameters = inspect.signature(thing).parameters.values()
        return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]

    public = [(package, name) for package in (estimators, orchestrator, postsharpe) for name in package.__all__]
    return {f"{p.__name__}.{name}": describe(getattr(p, name)) for p, name in public if callable(getattr(p, name))}


def options():
    names = re.findall(r"(?m)^  ([a-z]+)  ", command("--help").partition("Commands:")[2])
    return {name: re.findall(r"(?m)^  (--[a-z-]+)", command(name, "--help")) for name in names}


def estimates():
    values = {}
    for k, stretch, lead, rho in [(2, 1, 0, 0), (9, 1, 0, 0.3), (60, 2, 0, 0), (60, 1, 5, 0.6), (900, 1.3, 1, 0.1)]:
        even = np.arange(1, k + 1) * 0.7548776662466927 % 1
        sharpes = (stretch * np.log(even / (1 - even)) / 1.8 + lead * (np.arange(k) == 0)) / 500**0.5
        for name in ESTIMATORS:
            values.setdefault(name, []).append(estimators.estimate(sharpes, 500, name, rho=rho))
        for name in INTERVALS:
            values.setdefault(f"interval:{name}", []).extend(
                estimators.interval(sharpes, 500, name, level=0.8, rho=rho)
            )
    return values


def backtests(n, k, kind):
    """Return made-up returns that need no random stream, so that no version of NumPy can change them."""
    uniform = (np.arange(1, n * k + 1) ** 2 * 7919 % 1_000_003 + 0.5).reshape(n, k) / 1_000_003
    noise = np.log(uniform / (1 - uniform)) / 1.8
    if kind == "chained":
        noise = noise.cumsum(axis=1) / np.arange(1, k + 1) ** 0.5
    elif kind == "common":
        noise = noise + noise[::-1, :1]
    elif kind == "autocorrelated":
        noise[1:] = noise[1:] + 0.4 * noise[:-1]
    elif kind == "edge":
        noise[:, 1] += 0.25
    elif kind == "ragged":
        noise[np.arange(n)[:, None] < np.arange(k) * n // (3 * k)] = np.nan
    frame = pd.DataFrame(0.01 * noise + 1e-4, pd.bdate_range("2015", periods=n))
    return frame.add_prefix("s")


def assessments():
    """Return `joint`'s figures and the tests of overfitting, on returns of several sizes and kinds."""
    cases = [(60, 2, "plain"), (300, 12, "edge"), (500, 40, "chained"), (400, 30, "common"), (250, 25, "ragged")]
    cases += [(700, 20, "autocorrelated"), (80, 300, "plain"), (600, 400, "chained")]
    values = {}
    for n, k, kind in cases:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            result = postsharpe.assess(backtests(n, k, kind), **({"gaps": "own"} if kind == "ragged" else {}))
        values[f"joint {n}x{k} {kind}"] = [
            *(result.estimate, result.lower, result.upper, result.probability_positive),
            *result.to_frame().head(5).to_numpy(dtype=float).ravel().tolist(),
        ]
        tests = ("pbo", "p_value", "selected_p_value", "effective_trials", "deflated_sharpe_probability")
        values[f"overfitting {n}x{k} {kind}"] = [result.overfitting[name] for name in tests]
    return values


def leaves(value, prefix=""):
    if not isinstance(value, dict):
        return {prefix[1:]: value}
    return {key: leaf for name, item in value.items() for key, leaf in leaves(item, f"{prefix}.{name}").items()}


def answers(folder):
    """Return what `estimate` gives for returns, for teams and for Sharpe ratios, as flat records."""
    days, columns = np.ogrid[1:301, 1:7]
    returns = pd.DataFrame(0.01 * np.sin(days**2 * columns**0.5) + 1e-4 * columns, pd.bdate_range("2020", periods=300))
    file = folder / "returns.csv"
    returns.add_prefix("s").to_csv(file)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        result = orchestrator.assess(returns.add_prefix("s"))
    sharpes = ("--annual-sharpes", "1.4,0.9,0.2,-0.3", "--n-obs", 1260, "--rho", 0.4)
    return {
        "returns": leaves(json.loads(command("estimate", file, "--format", "json"))),
        "teams": leaves(json.loads(command("estimate", file, file, "--format", "json"))[0]),
        "sharpes": leaves(json.loads(command("estimate", *sharpes, "--format", "json"))),
        "python": leaves(result.to_dict()),
        "csv": dict.fromkeys(command("estimate", file, "--format", "csv").partition("\n")[0].split(",")),
    }


def sweep(folder):
    """Run studies that draw from every random stream, and return their store."""
    db = folder / "results.duckdb"
    (folder / "own.py").write_text(PLUGINS)
    for name, text in (STUDIES | LATER_STUDIES).items():
        (folder / f"{name}.toml").write_text(text)
        everything = {} if "estimators" in text else {"estimators": ESTIMATORS, "intervals": INTERVALS}
        orchestrator.run(folder / f"{name}.toml", db=db, workers=1, address="local", **everything)
    return db


def rows(db):
    """Map each sweep's series to its cells' numbers and its values, in the order of cell and replicate."""
    frame = orchestrator.sql(
        """SELECT sweep || ' ' || estimator AS series, cell, replicate, corner, estimate, truth FROM results
           UNION ALL SELECT sweep || ' interval:' || method, cell, replicate, corner, lower, upper FROM intervals
           ORDER BY ALL""",
        db=db,
    )
    return {name: part.drop(columns="series").to_numpy().ravel().tolist() for name, part in frame.groupby("series")}


def columns(db):
    """Map each view, macro and table to its columns, in order."""
    found = {}
    for view in VIEWS:
        described = orchestrator.sql(f"DESCRIBE SELECT * FROM {view}", db=db)
        found[view] = list(described.column_name + " " + described.column_type)
    for show in ("rank", "error", "coverage"):
        found[f"table {show}"] = list(orchestrator.table("drawn", by="layout", show=show, db=db))
    frames = {
        "status": orchestrator.status(db=db),
        "plan": orchestrator.plan("ranking"),
        "studies": orchestrator.studies(),
    }
    return found | {name: list(frame) for name, frame in frames.items()}


def plans():
    """Map each built-in study to its size."""
    sizes = ["sweep", "cells", "replicates", "simulations"]
    return {name: orchestrator.plan(name)[sizes].to_numpy().tolist() for name in orchestrator.studies().name}


def assessed():
    """Return assessments that between them hold every kind of section."""
    returns, few = backtests(300, 12, "edge"), [1.4, 0.9, 0.2]
    grid = returns.set_axis([f"fast={fast},slow={slow}" for fast in (2, 4, 8) for slow in (20, 40, 60, 80)], axis=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return [
            postsharpe.assess(returns),
            postsharpe.assess(grid, live_from="2015-12-01", portfolio=3, selected=grid.columns[4]),
            postsharpe.assess(returns.iloc[:, :5], benchmark=returns.s11, trials=200),
            postsharpe.assess(backtests(200, 4, "autocorrelated")),
            postsharpe.assess(returns.s1, trials=50),
            postsharpe.assess_sharpes(annual=few, n_obs=1260, rho=0.3),
            postsharpe.assess_sharpes(annual=few, n_obs=1260, trials=100),
        ]


def pin(release):
    with tempfile.TemporaryDirectory() as folder, Path(__file__).with_name(f"{release}.json").open("x") as file:
        os.chdir(folder)
        db = sweep(Path())
        seen = {"signatures": signatures(), "options": options(), "estimates": estimates(), "plans": plans()}
        seen |= {"answers": answers(Path()), "rows": rows(db), "columns": columns(db), "assessments": assessments()}
        parts = (
            json.dumps(title) + ": {\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
            for title, part in seen.items()
        )
        file.write("{" + "\n},\n".join(parts) + "\n}}\n")
        kept = [(each, json.dumps(each.to_dict()), each.to_frame().to_dict("split")) for each in assessed()]
        Path(file.name).with_suffix(".pickle").write_bytes(pickle.dumps(kept))


if __name__ == "__main__":
    pin(sys.argv[1])
