-- Every change of product that could occur has a cleaning, or there is a default.
-- Rows for 0, and those of a deferred truck, are not planned.
WITH planned AS (
    SELECT orders.* FROM orders, settings
    QUALIFY quantity IS DISTINCT FROM 0
        AND NOT coalesce(max(arrival) OVER (PARTITION BY truck_id) >= horizon_end, false)
),
made AS (
    SELECT _row, mixer_id, product_id FROM rates SEMI JOIN planned USING (product_id) WHERE quantity_per_minute > 0
),
-- The products that a mixer can hold before a change: those that it may make, and the one now in it.
earlier AS (
    SELECT mixer_id, product_id AS from_product FROM made
    UNION SELECT mixer_id, current_product FROM mixers
),
missing AS (
    SELECT made._row, mixer_id, from_product, product_id AS to_product
    FROM made JOIN earlier USING (mixer_id)
    WHERE from_product != product_id AND EXISTS (FROM settings WHERE default_cleaning_cost IS NULL)
)
SELECT 'error', 'rates', _row, 'product_id',
    format(
        'Mixer {} has no cleaning to {} from {}{}.',
        mixer_id, to_product, array_to_string(min(from_product, 5), ', '),
        if(count(*) > 5, format(' and {:,} more', count(*) - 5), '')
    ),
    'Add it to cleanings, or set default_cleaning_cost.'
FROM missing
ANTI JOIN cleanings USING (mixer_id, from_product, to_product)
GROUP BY _row, mixer_id, to_product
ORDER BY _row
LIMIT 50
