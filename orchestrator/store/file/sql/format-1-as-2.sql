-- The tables of a format-1 file, as views in the shape of format 2. Reading goes through them; migrating copies them.
-- A table that has no view here is empty.
CREATE VIEW _v2.sweeps AS SELECT *, NULL::VARCHAR AS population, 0::BIGINT AS revision FROM file.store.sweeps;

CREATE VIEW _v2.series AS FROM file.store.series;

CREATE VIEW _v2.cells AS SELECT *, MAP {}::MAP(VARCHAR, DOUBLE) AS parameters FROM file.store.cells;

CREATE VIEW _v2.ledger AS SELECT * EXCLUDE (failed) FROM file.store.ledger;

-- Each series is a bundle of its own.
CREATE VIEW _v2.simulations AS
SELECT series_id // 1000 AS sweep_id, series_id AS bundle, cell, replicate, truth, [estimate] AS outputs
FROM file.store.estimates
UNION ALL
SELECT series_id // 1000, series_id, cell, replicate, truth, [lower, upper] FROM file.store.intervals;

CREATE VIEW _v2.slots AS SELECT sweep_id, series_id AS bundle, series_id, 1 AS slot FROM file.store.series;

CREATE VIEW _v2.failures AS FROM file.store.failures;
