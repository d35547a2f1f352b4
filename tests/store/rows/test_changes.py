"""Changing what is stored. Whatever happens, a view or table equals the statistic computed afresh from the rows."""

import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import postsharpe
from orchestrator import analysis, store
from orchestrator.analysis._kinds import EDITION
from orchestrator.analysis._sweep_tables import computed_tables
from tests.support import ROOT, SMALL, fill, query, rows, write
from workers import Population

LABELS = {
    "rank_overall": "0",
    "rank_by_layout": "layout",
    "rank_by_n_days": "n_days",
    "rank_by_n_strategies": "n_strategies_group(n_strategies)",
    "rank_by_spread": "spread_group(spread)",
    "rank_by_rho": "rho_group(rho)",
}
MOODY = """
    import os

    def estimate(sharpes, n_obs):
        if sharpes[0] > sharpes[1] and os.path.exists({mood!r}):
            raise ValueError("not today")
        return sharpes.mean()
"""
SERIES = {"estimators": "sure,moody:estimate", "intervals": "hybrid"}


@pytest.fixture
def mood(tmp_path):
    """A file that makes half of a plug-in's calls fail for as long as it exists."""
    write(tmp_path / "moody.py", MOODY.format(mood=str(tmp_path / "mood")))
    return write(tmp_path / "mood", "")


def assert_fresh(db, views=("rank_overall", "rank_by_layout"), kept=False):
    """Compare the rank views with SQL over `results`, and the tables and counts with the rows."""
    for view in views:
        label = "0" if view == "rank_overall" else view.removeprefix("rank_by_")
        found = query(
            db, f"SELECT (sweep, estimator, {label}), n, kendall, spearman, kendall_se FROM {view} ORDER BY 1"
        )
        source = f"SELECT (sweep, estimator, {LABELS[view]}) AS grp, estimate, truth FROM results"
        afresh = query(db, f"WITH t AS ({source}) FROM rank_stats(t) ORDER BY 1")
        assert [row[:2] for row in found] == [row[:2] for row in afresh]
        np.testing.assert_allclose([row[2:4] for row in found], [row[2:] for row in afresh], atol=1e-12)
        assert any(row[4] is not None for row in found) == kept
    with store.reading(db) as connection:
        for sweep in store.all_sweeps(connection).values():
            for key, table in computed_tables(connection, sweep, [("rank", ()), ("coverage", ())]).items():
                assert analysis.sweep_tables(connection, sweep, [key]) == {key: table}
        counts = "SELECT (SELECT count(*) FROM results) + (SELECT count(*) FROM intervals), sum(done) FROM progress"
        [(stored, counted)] = connection.execute(counts).fetchall()
    assert stored == (counted or 0)


def change(db, action, *arguments):
    with store.writing(db) as connection:
        return action(connection, store.get_sweep(connection, "small"), *arguments)


@pytest.mark.slow
def test_a_view_is_never_stale(db, small, mood):
    def then_finish(**options):
        assert_fresh(db)
        fill(db, small, **SERIES | options)
        analysis.finish(db)
        assert_fresh(db, kept=True)

    fill(db, small, tasks=2, **SERIES)
    analysis.finish(db)
    then_finish()
    assert_fresh(db, LABELS, kept=True)
    fill(db, small, tasks=0, corners=14, **SERIES)
    then_finish(corners=14)
    mood.unlink()
    assert change(db, store.retry_failed) > 50
    then_finish(corners=14)
    change(db, store.reset_series, ["sure"])
    then_finish(corners=14)
    fill(db, write(small, SMALL.replace("[126, 504]", "[60, 126, 504]")), tasks=3, corners=14, **SERIES)
    then_finish(corners=14)
    postsharpe.resume("small", drop="moody:estimate", db=db)
    assert_fresh(db, kept=True)
    postsharpe.delete("small", db=db)
    fill(db, small, seed=1, estimators="sure")
    assert_fresh(db)


def test_tables_computed_before_a_change_are_not_kept_after_it(db, small):
    fill(db, small, estimators="sure")
    with store.reading(db) as connection:
        sweep = store.get_sweep(connection, "small")
        tables = computed_tables(connection, sweep, [("rank", ())])
    change(db, store.reset_cells, [0, 1])
    with store.writing(db) as connection:
        store.keep_tables(connection, sweep, EDITION, tables)
    assert query(db, "SELECT n FROM rank_overall") == [(192 - 8,)]


KILLED = """
import os, pathlib, signal, sys
from orchestrator import analysis
from orchestrator.store.rows import _ledger
from tests.support import fill

db, study, table = pathlib.Path(sys.argv[1]), *sys.argv[2:]
insert = _ledger.insert
_ledger.insert = lambda *args: os.kill(os.getpid(), signal.SIGKILL) if table in args[1:2] else insert(*args)
fill(db, study, corners=14, estimators="sure")
analysis.finish(db)
"""


@pytest.mark.slow
@pytest.mark.parametrize("writing_to", ["ledger", "kept_ranks"])
def test_a_kill_leaves_no_stale_view(db, small, writing_to):
    fill(db, small, estimators="sure")
    analysis.finish(db)
    assert subprocess.run([sys.executable, "-c", KILLED, db, small, writing_to], cwd=ROOT).returncode == -signal.SIGKILL
    assert_fresh(db)


@pytest.mark.slow
def test_retried_and_reset_results_are_the_only_ones_computed_again(db, small, mood, tmp_path):
    fill(db, small, **SERIES)
    [(failed,)] = query(db, "SELECT count(*) FROM failures")
    mood.unlink()
    assert change(db, store.retry_failed) == failed == fill(db, small, **SERIES)
    change(db, store.reset_series, ["interval:hybrid"])
    assert fill(db, small, **SERIES) == 192
    change(db, store.reset_cells, [3, 4, 40])
    assert fill(db, small, **SERIES) == 3 * 4 * 3
    fill(tmp_path / "fresh.duckdb", small, **SERIES)
    assert rows(db) == rows(tmp_path / "fresh.duckdb")
    for show in ("rank", "error", "coverage"):
        tables = (postsharpe.table("small", show=show, db=path) for path in (db, tmp_path / "fresh.duckdb"))
        pd.testing.assert_frame_equal(*tables)


def test_a_batch_that_waited_through_a_reset_is_not_committed(db, small, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(store.Writer, "add", lambda self, batch, node: self._spool.add(batch))
        patch.setattr(store.Writer, "flush", lambda self, wait=True: None)
        patch.setattr(store.RetryingStore, "drain", lambda self, writer: None)
        fill(db, small, tasks=2, estimators="sure")
    change(db, store.reset_series, ["sure"])
    assert fill(db, small, estimators="sure") == 192


def test_a_population_is_kept_once_and_bit_for_bit(db):
    population = Population(np.random.default_rng(0).normal(0, 0.02, (60, 3)), 12, ("a", "b'", "é"))
    for name in ("one", "two"):
        fill(db, "resampled", name, tasks=0, population=population)
    assert query(db, "SELECT periods_per_year FROM sweeps") == [(12,), (12,)]
    assert query(db, "SELECT count(*) FROM _v2.populations") == [(1,)]
    postsharpe.delete("one", db=db)
    with store.reading(db) as connection:
        kept = store.load_population(connection, store.get_sweep(connection, "two"))
    assert (kept.digest, kept.names) == (population.digest, population.names)
    postsharpe.delete("two", db=db)
    assert query(db, "SELECT count(*) FROM _v2.populations") == [(0,)]
