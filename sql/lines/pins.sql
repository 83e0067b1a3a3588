-- A pinned start is the start of a period of the horizon.
WITH pins AS (
    SELECT source, pinned._row, period_minutes, minutes_between(horizon_start, pinned_start) AS minutes,
        minutes < 0 OR minutes_between(pinned_start, horizon_end) < period_minutes AS outside
    FROM (
        SELECT 'orders' AS source, _row, pinned_start FROM orders UNION ALL SELECT 'ships', _row, pinned_start FROM ships
    ) AS pinned, settings
    WHERE period_minutes > 0
)
SELECT 'error', source, _row, 'pinned_start',
    'No period of the horizon starts then: this is outside it.',
    'Move the pin or the horizon.' || if(source = 'orders', ' An order that has started belongs in in_progress.', '')
FROM pins
WHERE outside
UNION ALL
SELECT 'error', source, _row, 'pinned_start',
    format('This is {:g} minutes into a period.', minutes % period_minutes),
    format('Write a time that is a multiple of {} minutes after horizon_start.', period_minutes)
FROM pins
WHERE NOT outside AND minutes % period_minutes > 0
