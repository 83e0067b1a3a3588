-- An order is not overdue, can end within the horizon, and is not pinned to start during a stop of its site.
WITH wanted AS (FROM orders WHERE quantity > 0),
later AS (
    SELECT wanted._row, CASE
        WHEN earliest_start > horizon_end THEN 'earliest_start'
        WHEN earliest_end > horizon_end THEN 'earliest_end'
        WHEN pinned_start > horizon_end THEN 'pinned_start'
        WHEN pinned_end > horizon_end THEN 'pinned_end'
    END AS field
    FROM wanted, settings
)
SELECT 'warning', 'orders', wanted._row, 'latest_end',
    'This is before the first day, so the order is overdue. It is planned as soon as can be, as late.',
    'If a new date has been agreed, give that.'
FROM wanted, settings
WHERE latest_end < horizon_start
UNION ALL
SELECT 'warning', 'orders', _row, field,
    'This is after the last day, so the order is deferred to a later plan.',
    'To plan it now, move horizon_end.'
FROM later
WHERE field IS NOT NULL
UNION ALL
SELECT DISTINCT 'warning', 'orders', wanted._row, 'pinned_start',
    format('{} is stopped on this day, so the pin cannot be kept. Only best_effort moves the order.', site_id),
    'Move or clear the pin.'
FROM wanted
JOIN maintenance ON resource_id = site_id AND pinned_start BETWEEN maintenance.start AND maintenance."end"
