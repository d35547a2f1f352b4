-- The tables that format 2 adds. They are private; the views are the interface.
CREATE TABLE _v2.sweeps (
    sweep_id INTEGER NOT NULL,
    sweep VARCHAR NOT NULL,
    uid VARCHAR NOT NULL,          -- ties waiting batches to this sweep; renewed when results are moved or removed
    study VARCHAR NOT NULL,        -- JSON
    seed BIGINT NOT NULL,
    n_cells BIGINT NOT NULL,
    replicates BIGINT NOT NULL,
    sampled BOOLEAN NOT NULL,      -- whether the corners are random draws
    interval_level DOUBLE NOT NULL,
    fingerprint VARCHAR NOT NULL,  -- JSON: what the streams and methods gave when first used
    plugin_path VARCHAR[] NOT NULL,
    versions VARCHAR NOT NULL,     -- JSON
    created TIMESTAMP NOT NULL,    -- UTC
    population VARCHAR,            -- a digest
    revision BIGINT NOT NULL       -- counts the changes to the sweep
);

-- One estimator or interval method of one sweep. Windows partition by this integer, four times faster than by names.
CREATE TABLE _v2.series (
    series_id INTEGER NOT NULL,
    sweep_id INTEGER NOT NULL,
    name VARCHAR NOT NULL          -- an interval method is named interval:METHOD
);

CREATE TABLE _v2.cells (
    sweep_id INTEGER NOT NULL,
    cell INTEGER NOT NULL,
    corner INTEGER NOT NULL,
    layout VARCHAR NOT NULL,
    returns VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    n_strategies INTEGER NOT NULL,
    spread DOUBLE,
    level DOUBLE,
    rho DOUBLE NOT NULL,
    parameters MAP(VARCHAR, DOUBLE) NOT NULL
);

-- What is committed: cells x replicates (stops excluded) of one series. Written with the rows it stands for.
CREATE TABLE _v2.ledger (
    series_id INTEGER NOT NULL,
    cell_start INTEGER NOT NULL,
    cell_stop INTEGER NOT NULL,
    replicate_start INTEGER NOT NULL,
    replicate_stop INTEGER NOT NULL
);

-- A bundle is a list of series that were computed together. One row holds all their results for a simulation, so
-- that its key and its truth are stored once. A series added later has rows of its own, in another bundle.
CREATE TABLE _v2.simulations (
    sweep_id INTEGER NOT NULL,
    bundle INTEGER NOT NULL,
    cell INTEGER NOT NULL,
    replicate INTEGER NOT NULL,
    truth DOUBLE NOT NULL,
    outputs DOUBLE[] NOT NULL      -- NULL where a series failed
);

-- Where a series is in a bundle's outputs. An interval's upper limit follows its lower one.
CREATE TABLE _v2.slots (
    sweep_id INTEGER NOT NULL,
    bundle INTEGER NOT NULL,
    series_id INTEGER NOT NULL,
    slot INTEGER NOT NULL          -- from 1
);

CREATE TABLE _v2.failures (
    series_id INTEGER NOT NULL,
    cell INTEGER NOT NULL,
    replicate INTEGER NOT NULL,
    error VARCHAR NOT NULL
);

CREATE TABLE _v2.populations (
    digest VARCHAR NOT NULL,
    periods_per_year DOUBLE NOT NULL,
    names VARCHAR[] NOT NULL,
    n_strategies INTEGER NOT NULL,
    returns DOUBLE[] NOT NULL      -- period by period
);

-- The tables of a finished sweep. Any change to the sweep deletes its rows here and in kept_ranks.
CREATE TABLE _v2.kept_tables (
    sweep_id INTEGER NOT NULL,
    shown VARCHAR NOT NULL,        -- rank, error or coverage
    axis VARCHAR NOT NULL,         -- what it is grouped by; empty for the whole sweep
    content VARCHAR NOT NULL       -- JSON
);

-- The rank tables again, in columns, since the views may use no extension.
CREATE TABLE _v2.kept_ranks (
    sweep_id INTEGER NOT NULL,
    axis VARCHAR NOT NULL,
    label VARCHAR,
    estimator VARCHAR NOT NULL,
    n BIGINT NOT NULL,
    kendall DOUBLE,
    spearman DOUBLE,
    kendall_se DOUBLE,
    spearman_se DOUBLE
);
