-- Format 4: the nodes that computed each run's results.
CREATE TABLE _v4.nodes (
    run_id VARCHAR NOT NULL,
    sweep_id INTEGER NOT NULL,
    node_id VARCHAR NOT NULL,      -- Ray's; a host that is started again gets another
    host VARCHAR NOT NULL,
    results BIGINT NOT NULL,       -- raised with those of the run
    versions VARCHAR NOT NULL      -- JSON
);

CREATE VIEW nodes AS
SELECT sweep, started, n.host, n.results, n.versions
FROM _v4.nodes n JOIN _v3.runs USING (run_id, sweep_id) JOIN _v2.sweeps USING (sweep_id) ORDER BY started, n.host;
