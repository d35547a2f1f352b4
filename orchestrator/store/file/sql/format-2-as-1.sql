-- What stands in for format 1's tables once their rows have moved, so that a user's views of them go on working.
CREATE VIEW store.sweeps AS SELECT * EXCLUDE (population, revision) FROM _v2.sweeps;

CREATE VIEW store.series AS FROM _v2.series;

CREATE VIEW store.cells AS SELECT * EXCLUDE (parameters) FROM _v2.cells;

CREATE VIEW store.ledger AS
SELECT *, (
    SELECT count(*)::INTEGER FROM _v2.failures f
    WHERE f.series_id = l.series_id AND cell >= cell_start AND cell < cell_stop
      AND replicate >= replicate_start AND replicate < replicate_stop
) AS failed
FROM _v2.ledger l;

CREATE VIEW store.estimates AS SELECT series_id, cell, replicate, estimate, truth FROM _v2.estimates;

CREATE VIEW store.intervals AS SELECT series_id, cell, replicate, lower, upper, truth FROM _v2.limits;

CREATE VIEW store.failures AS FROM _v2.failures;
