-- Kendall's tau-b and Spearman's rho in O(n log n), for each grp of some rows with columns grp, estimate, truth.
--
-- rank() - 1 counts the rows strictly below a row, so its sum counts the pairs that are not tied: X in
-- estimate, Y in truth, XY in at least one. X + Y - XY pairs are then tied in neither, and each of those is
-- concordant or discordant. With rows in (estimate, truth) order, a discordant pair is an earlier row of
-- larger truth, which a rank with its own ORDER BY counts from a merge sort tree.
--
-- A midrank is the mean of a tie's first and last position. Sums are in integers, so they are exact.
SELECT grp, n,
       (x_pairs + y_pairs - xy_pairs - 2 * discordant) / nullif(sqrt(x_pairs::DOUBLE * y_pairs), 0) AS kendall,
       sxy / nullif(sqrt(sxx::DOUBLE * syy), 0) AS spearman
FROM (
    SELECT grp, count(*) AS n, sum(x) - n AS x_pairs, sum(y) - n AS y_pairs, sum(xy) - n AS xy_pairs,
           sum(discordant) AS discordant, n::HUGEINT * (n + 1) * (n + 1) AS centre,
           sum(x_mid * y_mid) - centre AS sxy, sum(x_mid * x_mid) - centre AS sxx, sum(y_mid * y_mid) - centre AS syy
    FROM (
        SELECT grp, y, y + y_last AS y_mid, rank() OVER by_x AS x, x + count(*) OVER by_x AS x_mid,
               rank() OVER by_xy AS xy, rank(ORDER BY y DESC) OVER (by_xy ROWS UNBOUNDED PRECEDING) - 1 AS discordant
        FROM (
            SELECT grp, estimate, rank() OVER w AS y, count(*) OVER w AS y_last
            FROM {rows}
            WHERE estimate IS NOT NULL AND truth IS NOT NULL
            WINDOW w AS (PARTITION BY grp ORDER BY truth)
        )
        WINDOW by_x AS (PARTITION BY grp ORDER BY estimate), by_xy AS (PARTITION BY grp ORDER BY estimate, y)
    )
    GROUP BY grp
)
