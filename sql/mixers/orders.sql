-- Some mixer can make each product that is ordered.
-- Rows for 0, and those of a deferred truck, are not planned.
WITH planned AS (
    SELECT orders.* FROM orders, settings
    QUALIFY quantity IS DISTINCT FROM 0
        AND NOT coalesce(max(arrival) OVER (PARTITION BY truck_id) >= horizon_end, false)
),
made AS (FROM rates WHERE quantity_per_minute IS DISTINCT FROM 0)
SELECT 'error', 'orders', _row, 'product_id',
    format('No mixer can make this for truck {}.', coalesce(truck_id, '')),
    did_you_mean(planned.product_id, (SELECT list(product_id) FROM made))
        || 'Correct the name, or give the product a rate above 0 in rates.'
FROM planned
ANTI JOIN made USING (product_id)
