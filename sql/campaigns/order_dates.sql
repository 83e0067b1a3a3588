-- Each order is due within the horizon.
WITH outside AS (
    SELECT orders._row, due > horizon_end AS is_after
    FROM orders, settings
    WHERE quantity > 0 AND (due <= horizon_start OR due > horizon_end)
)
SELECT 'warning', 'orders', min(_row), 'due',
    if(is_after, 'This is after the horizon, so the order is deferred', 'This is overdue, so the order is planned as soon as can be')
        || if(count(*) > 1, format(', as are {:,} more.', count(*) - 1), '.'),
    if(is_after, 'To plan it now, move horizon_end.', 'If a new date is agreed, enter it.')
FROM outside
GROUP BY is_after
