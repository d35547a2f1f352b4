-- Format 4: the sampling unit, and means with standard errors.

-- Results of different units are independent. The unit is the scramble where corners come from Sobol sequences, the
-- corner where they are random, and on a grid, where it is NULL here, the replicate. Views may use no extension, so the
-- study is searched as the text that json.dumps wrote, in which a quote inside a string has a backslash before it.
CREATE VIEW _v4.cells AS
SELECT sweep, c.*, CASE WHEN scrambled THEN corner % 16 WHEN sampled THEN corner END AS unit
FROM _v2.cells c JOIN (
    SELECT sweep_id, sweep, sampled, contains(study, '"sampling": "sobol"') AS scrambled FROM _v2.sweeps
) USING (sweep_id);

CREATE VIEW _v4.results AS
SELECT series_id, sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, name AS estimator, estimate, truth, parameters, coalesce(unit, replicate) AS unit
FROM _v2.estimates JOIN (SELECT * EXCLUDE (sweep) FROM _v4.cells) USING (sweep_id, cell);

CREATE VIEW results AS SELECT * EXCLUDE (series_id) FROM _v4.results;

CREATE VIEW _v4.intervals AS
SELECT series_id, sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, method, nominal, lower, upper, truth, parameters, coalesce(unit, replicate) AS unit
FROM _v2.limits JOIN (SELECT * EXCLUDE (sweep) FROM _v4.cells) USING (sweep_id, cell);

CREATE VIEW intervals AS SELECT * EXCLUDE (series_id) FROM _v4.intervals;

-- The mean of `value` for each sweep, estimator and `label`, over the results that `keep` holds for. All three are
-- expressions over the columns of results. A unit that has k of a mean m's n values, with the sum s, has the influence
-- (s - k m) / n * sqrt(U / (U - 1)), U being the number of units. A standard error is the root of a sum of squares: of
-- the influences, or for a gap of their differences.
--
-- Each result has up to three sides: 0 for the estimator's own mean; and where the reference has that simulation too,
-- 1 and -1 for the two means of the gap. As in rank_by, there is no WITH clause, and an attached store must be named.
-- DuckDB 1.4.0 fails here on if(...) as DuckDB 2 stores it, and on nullif(...) around a window.
CREATE VIEW _v4."results (for an attached store, give mean_by its name: db := 'NAME')" AS FROM _v4.results;

CREATE MACRO mean_by(value, label, reference := NULL, keep := true, db := NULL) AS TABLE
SELECT sweep, estimator, grp, sum(own_n)::BIGINT AS n, any_value(own_mean) AS mean,
       CASE WHEN count(own_n) > 1 THEN sqrt(sum(own_influence ^ 2)) END AS se,
       -- The reference's own gap would otherwise be left with some rounding.
       CASE WHEN estimator = reference THEN 0 ELSE any_value(our_mean) - any_value(their_mean) END AS gap,
       CASE WHEN least(count(our_mean), count(their_mean)) < 2 THEN NULL WHEN estimator = reference THEN 0
            ELSE sqrt(sum(difference ^ 2)) END AS gap_se
FROM (
    SELECT sweep, estimator, grp, sum(k) FILTER (side = 0) AS own_n, sum(influence) FILTER (side = 0) AS own_influence,
           any_value(m) FILTER (side = 0) AS own_mean, any_value(m) FILTER (side = 1) AS our_mean,
           any_value(m) FILTER (side = -1) AS their_mean, sum(side * influence) AS difference
    FROM (
        SELECT *, sum(s) OVER w / sum(k) OVER w AS m,
               (s - k * m) / sum(k) OVER w * sqrt(count(*) OVER w / greatest(count(*) OVER w - 1, 1)) AS influence
        FROM (
            SELECT a.sweep, a.estimator, side, a.unit, CASE WHEN side < 0 THEN b.grp ELSE a.grp END AS grp,
                   count(CASE WHEN side < 0 THEN b.x ELSE a.x END) AS k,
                   sum(CASE WHEN side < 0 THEN b.x ELSE a.x END) AS s
            FROM (
                SELECT sweep, estimator, cell, replicate, unit,
                       CASE WHEN keep THEN label END AS grp, CASE WHEN keep THEN (value)::DOUBLE END AS x
                FROM query_table(
                    coalesce('"' || db || '".', '')
                    || '_v4."results (for an attached store, give mean_by its name: db := ''NAME'')"'
                )
            ) a LEFT JOIN (
                SELECT sweep, cell, replicate,
                       CASE WHEN keep THEN label END AS grp, CASE WHEN keep THEN (value)::DOUBLE END AS x
                FROM query_table(coalesce('"' || db || '".', '') || '_v4.results') WHERE estimator = reference
            ) b USING (sweep, cell, replicate), (VALUES (0), (1), (-1)) sides(side)
            WHERE side = 0 OR b.cell IS NOT NULL GROUP BY 1, 2, 3, 4, 5 HAVING k > 0
        )
        WINDOW w AS (PARTITION BY sweep, estimator, grp, side)
    )
    GROUP BY sweep, estimator, grp, unit
)
GROUP BY sweep, estimator, grp HAVING count(own_n) > 0;
