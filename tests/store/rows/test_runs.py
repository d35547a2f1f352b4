"""The record of runs, and plug-ins' further numbers, through every way in which results come and go."""

from dataclasses import replace

import numpy as np
import pytest

import postsharpe
from orchestrator import store
from orchestrator.store.rows._removing import renumber
from tests.support import fill, query


@pytest.fixture
def batches(db, small, monkeypatch):
    """The batches of a recorded sweep, none yet stored. `code` spells a row's cell and replicate."""
    caught = []
    with monkeypatch.context() as patch:
        patch.setattr(store.Writer, "add", lambda self, batch, node: caught.append(batch))
        fill(db, small, tasks=10_000, estimators="biased,sure")
    with store.writing(db) as connection:
        connection.execute("DELETE FROM _v3.runs")
    marked = []
    for batch in caught:
        code = np.array(
            [100.0 * cell + replicate for cell in batch.block.cells for replicate in batch.block.replicates]
        )
        numbers = {"sure": {"code": code, "it's even": np.where(code % 2, np.nan, np.inf)}, "biased": {"code": code}}
        failed = {"biased": {}, "sure": dict.fromkeys(np.flatnonzero(code % 100 == 3).tolist(), "no")}
        marked.append(replace(batch, diagnostics=numbers, errors=failed))
    return marked


def begin(db, host):
    with store.writing(db) as connection:
        sweep = store.get_sweep(connection, "small")
        run = store.begin_run(connection, sweep, host=host, workers=None, versions={"numpy": "2"}, code={"a:f": "1"})
    return store.Writer(db, sweep, run=run), run


def commit(writer, batches):
    for batch in batches:
        writer.add(batch)
    writer.flush()


def counts(db):
    return query(db, "SELECT estimator, name, count(*) FROM diagnostics GROUP BY ALL ORDER BY ALL")


ALL = [("biased", "code", 192), ("sure", "code", 192), ("sure", "it's even", 96)]


def test_a_killed_run_keeps_its_results_and_diagnostics_even_those_that_waited(db, batches):
    killed, _ = begin(db, "first")
    commit(killed, batches[:1])
    with store.reading(db), pytest.raises(store.LockedError):
        commit(killed, batches[1:2])
    first, waited = (2 * batch.block.simulations for batch in batches[:2])
    assert query(db, "SELECT ended, results FROM runs") == [(None, first)]
    writer, run = begin(db, "second")
    commit(writer, batches[2:])
    with store.writing(db) as connection:
        store.end_run(connection, run, workers=3)
    assert query(db, "SELECT sweep, host, ended >= started, workers, results, versions, code FROM runs") == [
        ("small", "first", None, None, first + waited, '{"numpy": "2"}', '{"a:f": "1"}'),
        ("small", "second", True, 3, 384 - first - waited, '{"numpy": "2"}', '{"a:f": "1"}'),
    ]
    assert counts(db) == ALL
    assert query(db, "SELECT DISTINCT value - 100 * cell - replicate FROM diagnostics WHERE name = 'code'") == [(0,)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "left"),
    [
        (lambda c, sweep: store.reset_series(c, sweep, ["sure"]), [192]),
        (lambda c, sweep: store.drop_series(c, sweep, ["biased"]), [192, 96]),
        (lambda c, sweep: store.reset_cells(c, sweep, [0, 5]), [184, 184, 92]),
        (store.retry_failed, [192, 144, 96]),
    ],
)
def test_diagnostics_go_with_their_results(db, batches, change, left):
    commit(begin(db, "here")[0], batches)
    with store.writing(db) as connection:
        change(connection, store.get_sweep(connection, "small"))
    assert [count for *_, count in counts(db)] == left
    assert query(db, "SELECT count(*) FROM _v3.diagnostics") == [(sum(left),)]


def test_diagnostics_follow_their_cells_and_go_with_the_sweep(db, batches):
    commit(begin(db, "here")[0], batches)
    with store.writing(db) as connection:
        renumber(connection, store.get_sweep(connection, "small"), np.arange(48)[::-1].copy())
    assert counts(db) == ALL
    assert query(db, "SELECT DISTINCT value // 100 + cell FROM diagnostics WHERE name = 'code' AND replicate = 0") == [
        (47,)
    ]
    postsharpe.delete("small", db=db)
    assert query(db, "SELECT count(*) FROM _v3.diagnostics UNION ALL SELECT count(*) FROM _v3.runs") == [(0,), (0,)]
