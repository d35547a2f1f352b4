-- Format 4: the sampling unit, and means with standard errors.

-- Results of different units are independent. The unit is the scramble where corners come from Sobol sequences, the
-- corner where they are random, and on a grid, where it is NULL here, the replicate. Views may use no extension, so the
-- study is searched as the text that json.dumps wrote, in which a quote inside a string has a backslash before it.
CREATE VIEW _v4.cells AS
SELECT c.*, CASE WHEN scrambled THEN corner % 16 WHEN sampled THEN corner END AS unit
FROM _v2.cells c JOIN (
    SELECT sweep_id, sampled, contains(study, '"sampling": "sobol"') AS scrambled FROM _v2.sweeps
) USING (sweep_id);

CREATE VIEW _v4.results AS
SELECT series_id, sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, name AS estimator, estimate, truth, parameters, coalesce(unit, replicate) AS unit
FROM _v2.estimates JOIN _v4.cells USING (sweep_id, cell);

CREATE VIEW results AS SELECT * EXCLUDE (series_id) FROM _v4.results;

CREATE VIEW _v4.intervals AS
SELECT series_id, sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, method, nominal, lower, upper, truth, parameters, coalesce(unit, replicate) AS unit
FROM _v2.limits JOIN _v4.cells USING (sweep_id, cell);

CREATE VIEW intervals AS SELECT * EXCLUDE (series_id) FROM _v4.intervals;
