-- The public views and macros of format 1, as released. They serve only to tell ours from a user's of the same name.
CREATE VIEW results AS SELECT * EXCLUDE (series_id, sampled) FROM store.results;

CREATE VIEW intervals AS SELECT * EXCLUDE (series_id, sampled) FROM store.limits;

CREATE VIEW failures AS
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho,
       replicate, name AS estimator, error,
       'postsharpe replay --sweep=' || store.shell_word(sweep) || ' --cell=' || cell
           || ' --replicate=' || replicate || ' --estimator=' || store.shell_word(name) AS replay
FROM store.failures JOIN store.named USING (series_id) JOIN store.cells USING (sweep_id, cell);

CREATE VIEW progress AS
WITH counted AS (
    SELECT series_id, sum(failed) AS failed,
           sum((cell_stop - cell_start)::BIGINT * (replicate_stop - replicate_start)) AS committed
    FROM store.ledger GROUP BY series_id
)
SELECT sweep, name AS estimator, planned, coalesce(committed - failed, 0)::BIGINT AS done,
       coalesce(failed, 0)::BIGINT AS failed, planned - coalesce(committed, 0)::BIGINT AS pending
FROM store.named LEFT JOIN counted USING (series_id);

CREATE VIEW sweeps AS SELECT sweep, seed, n_cells, replicates, study, versions, created FROM store.sweeps;

CREATE VIEW accuracy AS
WITH moments AS (
    SELECT series_id, cell, count(*) AS n, avg(estimate - truth) AS bias, avg((estimate - truth) ^ 2) AS mse,
           avg((estimate - truth) ^ 4) AS fourth
    FROM store.estimates GROUP BY series_id, cell
)
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, name AS estimator, n,
       bias, sqrt(greatest(mse - bias ^ 2, 0) / nullif(n - 1, 0)) AS bias_se, sqrt(mse) AS rmse,
       sqrt(greatest(fourth - mse ^ 2, 0) / nullif(n - 1, 0)) / nullif(2 * sqrt(mse), 0) AS rmse_se
FROM moments JOIN store.named USING (series_id) JOIN store.cells USING (sweep_id, cell);

CREATE VIEW regret AS
WITH squares AS NOT MATERIALIZED (
    SELECT sweep, sweep_id, name, cell, replicate, (estimate - truth) ^ 2 AS square
    FROM store.estimates JOIN store.named USING (series_id)
), scored AS NOT MATERIALIZED (
    SELECT sweep, sweep_id, cell, name, avg(square) AS mse FROM squares GROUP BY ALL
), ranked AS (
    SELECT *, min(mse) OVER w AS best_mse, arg_min(name, (mse, name)) OVER w AS best
    FROM scored WINDOW w AS (PARTITION BY sweep, cell)
), paired AS (
    SELECT r.sweep, r.sweep_id, r.cell, r.name, r.mse, r.best_mse, count(b.square) AS n,
           avg((a.square / nullif(r.mse, 0) - b.square / nullif(r.best_mse, 0)) ^ 2) AS scatter
    FROM ranked r
    JOIN squares a ON (a.sweep, a.cell, a.name) = (r.sweep, r.cell, r.name)
    LEFT JOIN squares b ON (b.sweep, b.cell, b.name, b.replicate) = (r.sweep, r.cell, r.best, a.replicate)
    GROUP BY ALL
)
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, name AS estimator,
       CASE WHEN mse = best_mse THEN 1 ELSE sqrt(mse / nullif(best_mse, 0)) END AS regret,
       regret * sqrt(scatter / nullif(n - 1, 0)) / 2 AS regret_se
FROM paired JOIN store.cells USING (sweep_id, cell);

CREATE VIEW coverage AS
SELECT sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, method, nominal,
       count(*) AS n, avg((truth BETWEEN lower AND upper)::INTEGER) AS coverage,
       sqrt(coverage * (1 - coverage) / nullif(n - 1, 0)) AS coverage_se,
       median(upper - lower) AS median_width,
       (quantile_cont(upper - lower, 0.6) - quantile_cont(upper - lower, 0.4)) / 0.2
           * sqrt(0.25 / nullif(n - 1, 0)) AS median_width_se
FROM intervals
GROUP BY sweep, cell, corner, layout, returns, n_days, n_strategies, spread, level, rho, method, nominal;

CREATE VIEW coverage_overall AS
SELECT sweep, method, nominal, count(*) AS n, avg((truth BETWEEN lower AND upper)::INTEGER) AS coverage,
       median(upper - lower) AS median_width
FROM intervals GROUP BY sweep, method, nominal;

CREATE MACRO n_strategies_group(k) AS CASE
    WHEN k < 10 THEN '2-9' WHEN k <= 30 THEN '10-30' WHEN k <= 100 THEN '31-100'
    WHEN k <= 300 THEN '101-300' WHEN k <= 900 THEN '301-900' WHEN k > 900 THEN '900+' END;

CREATE MACRO spread_group(s) AS CASE
    WHEN s <= 0.25 THEN '[0,0.25]' WHEN s <= 0.5 THEN '(0.25,0.5]' WHEN s <= 0.75 THEN '(0.5,0.75]'
    WHEN s <= 1 THEN '(0.75,1.0]' WHEN s > 1 THEN '(1.0,inf)' END;

CREATE MACRO rho_group(r) AS CASE
    WHEN r <= 0.25 THEN '[0,0.25]' WHEN r <= 0.5 THEN '(0.25,0.5]' WHEN r <= 0.75 THEN '(0.5,0.75]'
    WHEN r <= 0.9 THEN '(0.75,0.9]' WHEN r > 0.9 THEN '(0.9,1.0)' END;

CREATE MACRO rank_stats(source) AS TABLE
WITH by_truth AS (
    SELECT grp, estimate, rank() OVER w AS y, count(*) OVER w AS y_last
    FROM query_table(source)
    WHERE estimate IS NOT NULL AND truth IS NOT NULL
    WINDOW w AS (PARTITION BY grp ORDER BY truth)
), by_both AS (
    SELECT grp, y, y + y_last AS y_mid, rank() OVER by_x AS x, x + count(*) OVER by_x AS x_mid,
           rank() OVER by_xy AS xy, rank(ORDER BY y DESC) OVER (by_xy ROWS UNBOUNDED PRECEDING) - 1 AS discordant
    FROM by_truth
    WINDOW by_x AS (PARTITION BY grp ORDER BY estimate), by_xy AS (PARTITION BY grp ORDER BY estimate, y)
), sums AS (
    SELECT grp, count(*) AS n, sum(x) - n AS x_pairs, sum(y) - n AS y_pairs, sum(xy) - n AS xy_pairs,
           sum(discordant) AS discordant, n::HUGEINT * (n + 1) * (n + 1) AS centre,
           sum(x_mid * y_mid) - centre AS sxy, sum(x_mid * x_mid) - centre AS sxx, sum(y_mid * y_mid) - centre AS syy
    FROM by_both GROUP BY grp
)
SELECT grp, n,
       (x_pairs + y_pairs - xy_pairs - 2 * discordant) / nullif(sqrt(x_pairs::DOUBLE * y_pairs), 0) AS kendall,
       sxy / nullif(sqrt(sxx::DOUBLE * syy), 0) AS spearman
FROM sums;

CREATE MACRO rank_by(label, keep := true) AS TABLE
SELECT s.sweep, s.name AS estimator, r.*
FROM store.named s, LATERAL (
    WITH chosen AS (
        SELECT label AS grp, estimate, truth FROM store.results
        WHERE series_id = s.series_id AND replicate < s.planned AND (keep)
    )
    FROM rank_stats(chosen)
) r;

CREATE VIEW rank_overall AS
SELECT s.sweep, s.name AS estimator, r.n, r.kendall, r.spearman
FROM store.named s, LATERAL (
    WITH chosen AS (
        SELECT 0 AS grp, estimate, truth FROM store.estimates
        WHERE series_id = s.series_id AND replicate < s.planned
    )
    FROM rank_stats(chosen)
) r;

CREATE VIEW rank_by_layout AS
SELECT sweep, grp AS layout, estimator, n, kendall, spearman FROM rank_by(layout);

CREATE VIEW rank_by_n_days AS
SELECT sweep, grp AS n_days, estimator, n, kendall, spearman FROM rank_by(n_days);

CREATE VIEW rank_by_n_strategies AS
SELECT sweep, grp AS n_strategies, estimator, n, kendall, spearman FROM rank_by(n_strategies_group(n_strategies));

CREATE VIEW rank_by_spread AS
SELECT sweep, grp AS spread, estimator, n, kendall, spearman FROM rank_by(spread_group(spread));

CREATE VIEW rank_by_rho AS
SELECT sweep, grp AS rho, estimator, n, kendall, spearman FROM rank_by(rho_group(rho));
