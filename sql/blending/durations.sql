-- Every way to make an order has a duration, given or from a rate.
-- A mode is a routing and a site that an order may use. Giving a co-product needs calcining; receiving one bars it.
WITH modes AS (
    SELECT orders._row, order_id, routings.routing_id, sites.site_id,
        blend_tonnes_per_day, treatment_tonnes_per_day,
        routings.routing_id IN (SELECT routing_id FROM routing_units) AS treated
    FROM orders
    JOIN product_routings USING (product_id)
    JOIN routings ON routings.routing_id = product_routings.routing_id
    JOIN sites ON coalesce(orders.site_id, sites.site_id) = sites.site_id
    LEFT JOIN calcination ON calcination.routing_id = routings.routing_id
    WHERE coalesce(orders.routing_id, routings.routing_id) = routings.routing_id
        AND CASE
            WHEN calcination.routing_id IS NOT NULL THEN coproduct_of IS NULL
            ELSE NOT EXISTS (FROM orders AS receiver WHERE receiver.coproduct_of = orders.order_id)
        END
),
lacking AS (
    SELECT modes._row, modes.routing_id
    FROM modes
    LEFT JOIN durations
        ON durations.order_id = modes.order_id
        AND durations.routing_id = modes.routing_id
        AND coalesce(durations.site_id, modes.site_id) = modes.site_id
    GROUP BY modes._row, modes.routing_id, modes.site_id, treated
    HAVING count(blend_days) + count(blend_tonnes_per_day) = 0
        OR (treated AND count(treatment_days) + count(treatment_tonnes_per_day) = 0)
)
SELECT 'error', 'orders', _row, 'order_id',
    format('This order lacks a duration on: {}.', string_agg(DISTINCT routing_id, ', ' ORDER BY routing_id)),
    'Add it to durations, or give sites.blend_tonnes_per_day and routings.treatment_tonnes_per_day.'
FROM lacking
GROUP BY _row
