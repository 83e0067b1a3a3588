-- Selects each capped size of a lines case, as: table to report it in, what is counted, the count, the most allowed.
WITH counts AS (
    SELECT (SELECT count(*) FROM orders) + (SELECT count(*) FROM ships) AS orders,
        (SELECT count(*) FROM lines) + (SELECT count(*) FROM berths) AS lines,
        (SELECT count(DISTINCT line_type) FROM lines) AS types,
        (SELECT count(DISTINCT product_id) FROM routings) AS products,
        (SELECT count(*) FROM (
            SELECT item_id FROM inventory UNION SELECT item_id FROM movements UNION SELECT material_id FROM consumption
        )) * (SELECT greatest(count(DISTINCT plant_id), 1) FROM lines) AS items,
        (SELECT period_count(horizon_start, horizon_end, period_minutes) FROM settings) AS periods
)
SELECT 'orders', 'orders', orders, 20000 FROM counts
UNION ALL SELECT 'orders', 'orders × lines', orders * lines, 2000000 FROM counts
UNION ALL SELECT 'routings', 'line types × pairs of products', types * products * products, 50000000 FROM counts
UNION ALL SELECT 'settings', '(lines + items) × periods', (lines + items) * periods, 20000000 FROM counts
