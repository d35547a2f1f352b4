"""The view `nodes`."""

import itertools

import postsharpe
from orchestrator.store.rows._runs import Origin
from tests.support import PoolInThisProcess, fill, query
from workers.isolation import Node

NODES = [Node("1", "it's a host", '{"numpy": "2.0.0"}'), Node("2", "other", "{}")]
TOTALS = "SELECT started, sum(results) FROM {} GROUP BY ALL ORDER BY ALL"


def test_each_result_counts_for_its_node_through_the_spool_and_a_merge(small, db, tmp_path, monkeypatch):
    receive, nodes = PoolInThisProcess.receive, itertools.cycle(NODES)

    def receive_from_a_node(pool, timeout):
        return (result := receive(pool, timeout)) and result._replace(node=next(nodes))

    def spool(writer, batch, node):
        writer._spool.add(batch, Origin(writer._run, node))

    monkeypatch.setattr(PoolInThisProcess, "receive", receive_from_a_node)
    monkeypatch.setattr("orchestrator.running._loop._COMMIT_SECONDS", 0)
    total = fill(db, small, tasks=4, replicates=40)
    monkeypatch.setattr("orchestrator.store.rows._writer.Writer.add", spool)
    total += fill(db, small, tasks=2, replicates=40)
    assert query(db, "SELECT host, versions FROM nodes") == [node[1:] for node in NODES] * 2
    assert query(db, TOTALS.format("nodes")) == query(db, TOTALS.format("runs"))
    assert query(db, "SELECT sum(results) FROM nodes") == [(total,)]

    merged = tmp_path / "merged.duckdb"
    for _ in range(2):
        postsharpe.merge([db], db=merged)
    assert query(merged, "FROM nodes") == query(db, "FROM nodes")
    postsharpe.delete("small", db=merged)
    assert query(merged, "FROM _v4.nodes") == []
