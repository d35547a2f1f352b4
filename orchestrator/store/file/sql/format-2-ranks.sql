-- The rank macros and views. Double braces stand for rank_statistics.sql over the rows inside them. That is written
-- out in each macro, since DuckDB 1.4.0 and 1.4.1 lose track of a WITH clause inside one, and since a macro of an
-- attached store cannot call another.
CREATE MACRO rank_stats(source) AS TABLE
{{query_table(source)}};

-- The same for each sweep and estimator, with `label` and `keep` any expressions over the columns of results.
-- The lateral join lets a filter on sweep or estimator choose the series before any row is sorted. The test
-- of replicate always holds; without it DuckDB simplifies that join away, and sorts the other series too.
--
-- DuckDB looks a macro's tables up in the caller's database, and tells the macro nothing of its own. So an attached
-- store has to be named, and the view that is missed otherwise has a name that says so.
CREATE VIEW _v2."series (for an attached store, give rank_by its name: db := 'NAME')" AS FROM _v2.named;

CREATE MACRO rank_by(label, keep := true, db := NULL) AS TABLE
SELECT s.sweep, s.name AS estimator, r.*
FROM query_table(
    coalesce('"' || db || '".', '') || '_v2."series (for an attached store, give rank_by its name: db := ''NAME'')"'
) s, LATERAL (
{{(
    SELECT label AS grp, estimate, truth FROM query_table(coalesce('"' || db || '".', '') || '_v2.results')
    WHERE series_id = s.series_id AND replicate < s.planned AND (keep)
)}}
) r;

-- A rank view reads what is kept for a finished sweep, and computes the rest from the rows.
CREATE MACRO _v2.ranks(kept_axis, expression) AS TABLE
SELECT sweep, label, estimator, n, kendall, spearman, kendall_se, spearman_se
FROM _v2.kept_ranks JOIN _v2.sweeps USING (sweep_id) WHERE axis = kept_axis
UNION ALL
SELECT s.sweep, r.grp::VARCHAR, s.name, r.n, r.kendall, r.spearman, NULL, NULL
FROM (FROM _v2.named WHERE sweep_id NOT IN (SELECT sweep_id FROM _v2.kept_tables WHERE axis = kept_axis)) s, LATERAL (
{{(
    SELECT expression AS grp, estimate, truth FROM _v2.results WHERE series_id = s.series_id AND replicate < s.planned
)}}
) r;

CREATE VIEW rank_overall AS SELECT * EXCLUDE (label) FROM _v2.ranks('', 0);

CREATE VIEW rank_by_layout(sweep, layout) AS FROM _v2.ranks('layout', layout);

CREATE VIEW rank_by_n_days(sweep, n_days) AS
SELECT * REPLACE (label::INTEGER AS label) FROM _v2.ranks('n_days', n_days);

CREATE VIEW rank_by_n_strategies(sweep, n_strategies) AS
FROM _v2.ranks('n_strategies', n_strategies_group(n_strategies));

CREATE VIEW rank_by_spread(sweep, spread) AS FROM _v2.ranks('spread', spread_group(spread));

CREATE VIEW rank_by_rho(sweep, rho) AS FROM _v2.ranks('rho', rho_group(rho));
