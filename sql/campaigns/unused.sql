-- Every row that is given has an effect.
WITH known AS (SELECT product_id FROM recipes UNION SELECT product_id FROM orders),
unused(source, _row, field, fault, advice) AS (
    SELECT 'inventory', _row, 'item_id', 'No recipe and no order names this item', 'If it should count, correct it.'
    FROM inventory
    WHERE item_id NOT IN (FROM known)
    UNION ALL
    SELECT 'movements', _row, 'item_id', 'No recipe and no order names this item', 'If it should count, correct it.'
    FROM movements
    WHERE item_id NOT IN (FROM known)
    UNION ALL
    SELECT 'suppliers', _row, 'item_id', 'No recipe and no order names this item', 'If it should count, correct it.'
    FROM suppliers
    WHERE item_id NOT IN (FROM known)
    UNION ALL
    SELECT 'past_orders', past_orders._row, 'order_id', 'The setting forecasts is add',
        'For firm orders to use up forecasts, set it to consume.'
    FROM past_orders, settings
    WHERE forecasts = 'add'
    UNION ALL
    SELECT 'frozen_zones', _row, 'product_id', 'No process makes this product', 'If it should count, correct it.'
    FROM frozen_zones
    WHERE product_id NOT IN (SELECT product_id FROM recipes WHERE direction = 'output')
    UNION ALL
    SELECT 'movements', movements._row, 'time', 'This is outside the horizon',
        'What has moved before it starts belongs in inventory.'
    FROM movements, settings
    WHERE time NOT BETWEEN horizon_start AND horizon_end
    UNION ALL
    SELECT 'maintenance', _row, 'end', 'This is the same as start', 'For a whole day, write the date with no time.'
    FROM maintenance
    WHERE start = "end"
)
SELECT 'warning', source, min(_row), field, format('{}, so this row is not used{}.', fault, more_rows(count(*))), advice
FROM unused
GROUP BY source, field, fault, advice
