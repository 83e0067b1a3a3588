-- Selects each capped size of a campaigns case, as: table to report it in, what is counted, the count, the most allowed.
WITH yields AS (
    SELECT product_id, max(batch_size * fraction) AS most, min(cycle_hours) AS cycle_hours
    FROM recipes
    JOIN routings USING (process_id)
    WHERE direction = 'output' AND batch_size > 0 AND fraction > 0 AND cycle_hours > 0
    GROUP BY product_id
),
-- An estimate of the batches to plan: for each order, those that it needs or, if fewer, those that fit the horizon.
ordered AS (
    SELECT sum(least(quantity / most, minutes_between(horizon_start, horizon_end) / 60 / cycle_hours)) AS batches
    FROM orders JOIN yields USING (product_id), settings
)
SELECT 'orders', 'orders', count(*), 200000 FROM orders
UNION ALL SELECT 'routings', 'routings', count(*), 200000 FROM routings
UNION ALL SELECT 'facilities', 'facilities', count(*), 200000 FROM facilities
UNION ALL SELECT 'orders', 'batches of ordered products', batches, 10000000 FROM ordered
UNION ALL SELECT 'fixed_campaigns', 'fixed batches', sum(batches), 10000000 FROM fixed_campaigns
