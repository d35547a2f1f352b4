import numpy as np
import pandas as pd
import pytest

import postsharpe
from orchestrator.planning import designs_for
from postsharpe import InputError, _population
from postsharpe._population import read_population
from tests.support import cli, fill, query, rows


def history(frequency="ME", periods=150, k=4):
    returns = np.random.default_rng(0).normal(0.004, 0.02, (periods, k))
    return pd.DataFrame(returns, pd.date_range("2000-01-03", periods=periods, freq=frequency)).add_prefix("s")


@pytest.mark.parametrize(
    ("frequency", "options", "lengths"),
    [
        ("B", {}, (504, 1260)),
        ("W", {}, (260, 520)),
        ("ME", {}, (120, 240)),
        ("QE", {}, (40, 80)),
        ("B", {"periods_per_year": 100_000}, (2000, 5000)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*252 fits the file")
def test_lengths_follow_the_frequency(frequency, options, lengths):
    [design] = designs_for("resampled", None, population=read_population(history(frequency), **options))
    assert (design.study.n_days, design.study.n_strategies) == (lengths, (4,))
    assert {"joint", "interval:joint"} < set(design.study.series)


def test_a_file_is_read_with_the_options_of_estimate(tmp_path):
    returns = history()
    (100 * (1 + returns).cumprod()).to_csv(tmp_path / "prices.csv")
    population = read_population(tmp_path / "prices.csv", values="prices", exclude="s0")
    assert (population.names, population.periods_per_year) == (("s1", "s2", "s3"), 12)
    assert population.returns == pytest.approx(returns.to_numpy()[1:, 1:])


@pytest.mark.slow
def test_the_command_ends_with_both_tables_and_then_needs_no_file(tmp_path, db):
    returns, file = history(), tmp_path / "mine.csv"
    (100 * returns).to_csv(file)
    read = {"population": read_population(file, units="percent")}
    stopped = tmp_path / "stopped.duckdb"
    fill(stopped, "resampled", replicates=2, tasks=0, **read)
    printed = cli("run", "resampled", "--population", file, "--units", "percent", "--replicates", 2, cwd=tmp_path)
    assert printed.stdout.index("rmse") < printed.stdout.index("coverage")
    assert printed.stdout.count("joint") == 2
    own = returns.mean() / returns.std(ddof=0) * 12**0.5
    for (truth,) in query(db, "SELECT DISTINCT truth FROM results WHERE layout = 'history'"):
        assert (own - truth).abs().min() < 1e-12

    file.unlink()
    assert postsharpe.resume(db=stopped, workers=1) == ["resampled"]
    assert rows(stopped) == rows(db)
    [(lower, truth)] = query(db, "SELECT lower, truth FROM intervals WHERE (cell, replicate, method) = (3, 1, 'joint')")
    replayed = postsharpe.replay("resampled", 3, 1, "interval:joint", db=db)
    assert (replayed["lower"], replayed["truth"]) == pytest.approx((lower, truth), rel=1e-9)


def test_a_sweep_grows_from_the_population_that_it_keeps(db, tmp_path):
    cheap = {"estimators": "biased", "intervals": [], "population": read_population(history())}
    fill(db, "resampled", replicates=1, **cheap)
    assert fill(db, "resampled", replicates=2, **cheap | {"population": None}, store=db) == 8
    fill(tmp_path / "fresh.duckdb", "resampled", replicates=2, **cheap)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")


def test_other_returns_are_not_mixed_into_a_sweep(db):
    fill(db, "resampled", replicates=1, estimators="biased", intervals=[], population=read_population(history()))
    changed = history()
    changed.iloc[7, 2] += 1e-9
    with pytest.raises(InputError, match="not drawn from the same population"):
        postsharpe.run("resampled", population=changed, db=db)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("resampled", {"gaps": "own"}, "says how to read a population, and none is given"),
        ("resampled", {"population": "absent.csv"}, "absent.csv: it cannot be read"),
        ("resampled", {"population": history(k=1)}, "a single strategy"),
        ("resampled", {"population": history(periods=15)}, "20 periods"),
        ("resampled", {"population": history().mask(np.eye(150, 4, dtype=bool)), "gaps": "own"}, "can have no gaps"),
        ("resampled", {"population": np.broadcast_to(0.0, (10**5, 10**4))}, "limit for a population is 10,000,000"),
        ("families", {"population": history()}, "returns: nothing draws from the population"),
        ("ranking", {"population": history()}, "returns: nothing draws from the population"),
        ({"layouts": "history", "n_strategies": 5}, {"population": history()}, "n_strategies: .* has 4 strategies"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_bad_population_is_refused_before_anything_is_made(db, study, options, message):
    with pytest.raises(InputError, match=message):
        postsharpe.run(study, db=db, **options)
    assert not db.exists()


def test_the_size_limit_counts_the_returns_that_are_kept(monkeypatch):
    monkeypatch.setattr(_population, "MAX_RETURNS", 450)
    with pytest.raises(InputError, match="4 strategies over 150 periods"):
        read_population(history())
    assert read_population(history(), exclude="s0").returns.size == 450


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(InputError, match="it holds 600 MB"):
        read_population(tmp_path / "huge.csv")
