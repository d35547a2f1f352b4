-- The interface. Plain SQL only, so that any DuckDB client can use it. Sharpe figures are annualised.

CREATE VIEW _v2.named AS
SELECT series_id, sweep_id, sweep, name, starts_with(name, 'interval:') AS is_interval, interval_level,
       n_cells * replicates AS planned
FROM _v2.series JOIN _v2.sweeps USING (sweep_id);

CREATE VIEW _v2.estimates AS
SELECT series_id, sweep_id, sweep, name, cell, replicate, outputs[slot] AS estimate, truth
FROM _v2.simulations JOIN (FROM _v2.slots JOIN _v2.named USING (sweep_id, series_id)) USING (sweep_id, bundle)
WHERE NOT is_interval AND outputs[slot] IS NOT NULL;

CREATE VIEW _v2.results AS
SELECT series_id, sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, name AS estimator, estimate, truth, parameters
FROM _v2.estimates JOIN _v2.cells USING (sweep_id, cell);

CREATE VIEW results AS SELECT * EXCLUDE (series_id) FROM _v2.results;

CREATE VIEW _v2.limits AS
SELECT series_id, sweep_id, sweep, substr(name, length('interval:') + 1) AS method, interval_level AS nominal,
       cell, replicate, outputs[slot] AS lower, outputs[slot + 1] AS upper, truth
FROM _v2.simulations JOIN (FROM _v2.slots JOIN _v2.named USING (sweep_id, series_id)) USING (sweep_id, bundle)
WHERE is_interval AND outputs[slot] IS NOT NULL;

CREATE VIEW intervals AS
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, method, nominal, lower, upper, truth, parameters
FROM _v2.limits JOIN _v2.cells USING (sweep_id, cell);

CREATE MACRO _v2.shell_word(text) AS '''' || replace(text, '''', '''\''''') || '''';

CREATE VIEW failures AS
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, name AS estimator, error,
       'postsharpe replay --sweep=' || _v2.shell_word(sweep) || ' --cell=' || cell
           || ' --replicate=' || replicate || ' --estimator=' || _v2.shell_word(name) AS replay,
       parameters
FROM _v2.failures JOIN _v2.named USING (series_id) JOIN _v2.cells USING (sweep_id, cell);

CREATE VIEW progress AS
WITH entered AS (
    SELECT series_id, sum((cell_stop - cell_start)::BIGINT * (replicate_stop - replicate_start))::BIGINT AS committed
    FROM _v2.ledger GROUP BY series_id
), lost AS (
    SELECT series_id, count(*) AS errors FROM _v2.failures GROUP BY series_id
)
SELECT sweep, name AS estimator, planned, coalesce(committed, 0) - coalesce(errors, 0) AS done,
       coalesce(errors, 0) AS failed, planned - coalesce(committed, 0) AS pending
FROM _v2.named LEFT JOIN entered USING (series_id) LEFT JOIN lost USING (series_id);

CREATE VIEW sweeps AS
SELECT sweep, seed, n_cells, replicates, study, versions, created, coalesce(periods_per_year, 252) AS periods_per_year
FROM _v2.sweeps LEFT JOIN _v2.populations ON population = digest;

-- The standard error of RMSE follows from that of the mean square, by the delta method.
CREATE VIEW accuracy AS
WITH moments AS (
    SELECT sweep, sweep_id, name, cell, count(*) AS n, avg(estimate - truth) AS bias,
           avg((estimate - truth) ^ 2) AS mse, avg((estimate - truth) ^ 4) AS fourth
    FROM _v2.estimates GROUP BY ALL
)
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, name AS estimator, n,
       bias, sqrt(greatest(mse - bias ^ 2, 0) / nullif(n - 1, 0)) AS bias_se, sqrt(mse) AS rmse,
       sqrt(greatest(fourth - mse ^ 2, 0) / nullif(n - 1, 0)) / nullif(2 * sqrt(mse), 0) AS rmse_se, parameters
FROM moments JOIN _v2.cells USING (sweep_id, cell);

-- Estimators share their draws, and two are compared only on the replicates that both have. Failing on the hard
-- ones must not make an estimator the best, so each is first measured against the yardstick: the best of those with
-- the most results in the cell. The best is the one that does best against that.
CREATE VIEW regret AS
WITH squares AS NOT MATERIALIZED (
    SELECT sweep, sweep_id, series_id, name, cell, replicate, (estimate - truth) * (estimate - truth) AS square
    FROM _v2.estimates
), scored AS NOT MATERIALIZED (
    SELECT *, max(n) OVER w AS most, arg_min(series_id, (-n, mse, name)) OVER w AS yardstick
    FROM (SELECT sweep, cell, series_id, name, count(*) AS n, avg(square) AS mse FROM squares GROUP BY ALL)
    WINDOW w AS (PARTITION BY sweep, cell)
), ratios AS NOT MATERIALIZED (
    -- A rival must be ahead by more than rounding.
    SELECT sweep, cell, series_id, name, 1 - 1e-12 AS ratio FROM scored WHERE series_id = yardstick
    UNION ALL
    SELECT s.sweep, s.cell, s.series_id, s.name, sum(a.square) / nullif(sum(b.square), 0)
    FROM scored s
    JOIN squares a USING (sweep, cell, series_id)
    JOIN squares b ON b.sweep = s.sweep AND b.cell = s.cell AND b.series_id = s.yardstick AND b.replicate = a.replicate
    WHERE s.n < s.most GROUP BY ALL
), best AS NOT MATERIALIZED (
    SELECT sweep, cell, replicate, square
    FROM (SELECT sweep, cell, arg_min(series_id, (ratio, name)) AS series_id FROM ratios GROUP BY ALL)
    JOIN squares USING (sweep, cell, series_id)
), paired AS (
    SELECT sweep, a.sweep_id, cell, a.name, count(b.square) AS n, bool_and(a.square = b.square) AS same,
           avg(a.square) FILTER (b.square IS NOT NULL) AS mse, avg(b.square) AS best_mse,
           avg(a.square * a.square) FILTER (b.square IS NOT NULL) / nullif(mse * mse, 0)
               - 2 * avg(a.square * b.square) / nullif(mse * best_mse, 0)
               + avg(b.square * b.square) / nullif(best_mse * best_mse, 0) AS scatter
    FROM squares a LEFT JOIN best b USING (sweep, cell, replicate) GROUP BY sweep, a.sweep_id, cell, a.name
)
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, name AS estimator,
       CASE WHEN same THEN 1 ELSE sqrt(mse / nullif(best_mse, 0)) END AS regret,
       regret * sqrt(CASE WHEN same OR scatter < 0 THEN 0 ELSE scatter END / nullif(n - 1, 0)) / 2 AS regret_se,
       parameters
FROM paired JOIN _v2.cells USING (sweep_id, cell);

-- A median's standard error is that of a proportion of one half, times the slope of the quantile function.
CREATE VIEW coverage AS
WITH measured AS (
    SELECT sweep, sweep_id, cell, method, nominal, count(*) AS n,
           avg((truth BETWEEN lower AND upper)::INTEGER) AS coverage,
           quantile_cont(upper - lower, [0.4, 0.5, 0.6]) AS widths,
           avg(upper - lower) AS mean_width, avg((upper - lower) ^ 2) AS mean_square
    FROM _v2.limits GROUP BY ALL
)
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, method, nominal, n,
       coverage, sqrt(coverage * (1 - coverage) / nullif(n - 1, 0)) AS coverage_se,
       widths[2] AS median_width, (widths[3] - widths[1]) / 0.2 * sqrt(0.25 / nullif(n - 1, 0)) AS median_width_se,
       parameters, mean_width, sqrt(greatest(mean_square - mean_width ^ 2, 0) / nullif(n - 1, 0)) AS mean_width_se
FROM measured JOIN _v2.cells USING (sweep_id, cell);

CREATE VIEW coverage_overall AS
SELECT sweep, method, nominal, count(*) AS n, avg((truth BETWEEN lower AND upper)::INTEGER) AS coverage,
       median(upper - lower) AS median_width, avg(upper - lower) AS mean_width
FROM _v2.limits GROUP BY sweep, method, nominal;

-- The paper's groups, extended to values outside its ranges.
CREATE MACRO n_strategies_group(k) AS CASE
    WHEN k < 10 THEN '2-9' WHEN k <= 30 THEN '10-30' WHEN k <= 100 THEN '31-100'
    WHEN k <= 300 THEN '101-300' WHEN k <= 900 THEN '301-900' WHEN k > 900 THEN '900+' END;

CREATE MACRO spread_group(s) AS CASE
    WHEN s <= 0.25 THEN '[0,0.25]' WHEN s <= 0.5 THEN '(0.25,0.5]' WHEN s <= 0.75 THEN '(0.5,0.75]'
    WHEN s <= 1 THEN '(0.75,1.0]' WHEN s > 1 THEN '(1.0,inf)' END;

CREATE MACRO rho_group(r) AS CASE
    WHEN r <= 0.25 THEN '[0,0.25]' WHEN r <= 0.5 THEN '(0.25,0.5]' WHEN r <= 0.75 THEN '(0.5,0.75]'
    WHEN r <= 0.9 THEN '(0.75,0.9]' WHEN r > 0.9 THEN '(0.9,1.0)' END;
