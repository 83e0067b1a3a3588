-- An order can be made in the mode and for the plant that it asks for.
WITH makers AS (
    SELECT orders._row, order_id, orders.mode_id, orders.plant_id,
        coalesce(orders.mode_id = routings.mode_id, orders.mode_id IS NULL)
            OR NOT EXISTS (FROM routings WHERE mode_id IS NOT NULL) AS has_mode,
        coalesce(orders.plant_id = lines.plant_id, true) OR transfers._row IS NOT NULL AS can_deliver
    FROM orders
    JOIN routings USING (product_id)
    JOIN lines ON lines.line_type = routings.line_type AND coalesce(orders.line_id, lines.line_id) = lines.line_id
    LEFT JOIN transfers ON from_plant = lines.plant_id AND to_plant = orders.plant_id
    WHERE quantity IS DISTINCT FROM 0 AND (orders.mode_id IS NOT NULL OR orders.plant_id IS NOT NULL)
)
SELECT 'error', 'orders', _row, if(bool_or(has_mode), 'plant_id', 'mode_id'),
    CASE
        WHEN bool_or(has_mode)
        THEN format(
            'No line that may make order {} is at {}, or has a transfer to there.', coalesce(order_id, ''), plant_id
        )
        ELSE format('No line that may make order {} has the mode {}.', coalesce(order_id, ''), mode_id)
    END,
    if(bool_or(has_mode), 'Correct the plant, or add a row to transfers.', 'Correct it, or add the mode to routings.')
FROM makers
GROUP BY _row, order_id, mode_id, plant_id
HAVING NOT bool_or(has_mode AND can_deliver)
