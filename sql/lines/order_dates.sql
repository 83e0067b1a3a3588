-- An order is due after the horizon starts, and can be made before it ends.
WITH dated AS (
    SELECT orders._row, latest_end <= horizon_start AS is_overdue,
        CASE
            WHEN pinned_start IS NOT NULL THEN NULL
            WHEN earliest_start >= horizon_end THEN 'earliest_start'
            WHEN earliest_end > horizon_end THEN 'earliest_end'
        END AS too_late
    FROM orders, settings
    WHERE quantity > 0
)
SELECT 'warning', 'orders', min(_row), 'latest_end',
    format(
        'This order is overdue when the horizon starts, so it is planned as soon as can be, as late.{}',
        if(count(*) > 1, format(' So are {:,} more.', count(*) - 1), '')
    ),
    'If it is done, remove it. If it has a new date, write that.'
FROM dated
WHERE is_overdue AND too_late IS NULL
HAVING count(*) > 0
UNION ALL
SELECT 'warning', 'orders', min(_row), too_late,
    format('This is after the horizon, so the plan does not make this order{}.', more_rows(count(*))),
    'It is deferred to a later plan. To plan it now, move horizon_end.'
FROM dated
WHERE too_late IS NOT NULL
GROUP BY too_late
