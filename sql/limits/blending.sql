-- Selects each capped size of a blending case, as: table to report it in, what is counted, the count, the most allowed.
WITH counts AS (
    SELECT (SELECT count(*) FROM orders) AS orders, (SELECT count(*) FROM ores) AS ores,
        -- The days are capped, since blending/horizon.sql reports a longer horizon.
        (SELECT least(horizon_end - horizon_start + 1, 1500) FROM settings) AS days
)
SELECT 'orders', 'orders', orders, 2000 FROM counts
UNION ALL SELECT 'ores', 'ores × days', ores * days, 1000000 FROM counts
UNION ALL SELECT 'orders', 'orders × ores × days', orders * ores * days, 20000000 FROM counts
