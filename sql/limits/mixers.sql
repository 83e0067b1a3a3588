-- Selects each capped size of a mixers case, as: table to report it in, what is counted, the count, the most allowed.
WITH counts AS (
    SELECT (SELECT count(*) FROM orders) AS orders, (SELECT count(*) FROM mixers) AS mixers,
        (SELECT count(DISTINCT product_id) FROM orders) AS products,
        (SELECT period_count(horizon_start, horizon_end, period_minutes) FROM settings) AS periods
)
SELECT 'orders', 'orders', orders, 20000 FROM counts
UNION ALL SELECT 'orders', 'orders × mixers', orders * mixers, 2000000 FROM counts
UNION ALL SELECT 'orders', 'mixers × pairs of products', mixers * products * products, 10000000 FROM counts
UNION ALL SELECT 'settings', 'mixers × periods', mixers * periods, 10000000 FROM counts
