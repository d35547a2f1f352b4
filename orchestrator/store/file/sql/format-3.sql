-- What format 3 adds: the record of runs, and the further numbers that plug-ins give.
CREATE TABLE _v3.runs (
    run_id VARCHAR NOT NULL,       -- unique among all stores
    sweep_id INTEGER NOT NULL,
    started TIMESTAMP NOT NULL,    -- UTC
    ended TIMESTAMP,               -- NULL while it runs, and for ever if it was killed
    host VARCHAR NOT NULL,
    workers INTEGER,
    results BIGINT NOT NULL,       -- failed ones too; raised in the transaction that stores them
    versions VARCHAR NOT NULL,     -- JSON
    code VARCHAR NOT NULL          -- JSON
);

CREATE TABLE _v3.diagnostics (
    series_id INTEGER NOT NULL,
    cell INTEGER NOT NULL,
    replicate INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE NOT NULL
);

CREATE VIEW runs AS
SELECT sweep, started, ended, host, workers, results, r.versions, code
FROM _v3.runs r JOIN _v2.sweeps USING (sweep_id) ORDER BY started;

CREATE VIEW diagnostics AS
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, s.name AS estimator, d.name, value, parameters
FROM _v3.diagnostics d JOIN _v2.named s USING (series_id) JOIN _v2.cells USING (sweep_id, cell);
