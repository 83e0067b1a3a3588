-- The horizon is a whole number of periods, from 1 to 100,000.
WITH horizon AS (
    SELECT _row, period_minutes, minutes_between(horizon_start, horizon_end) AS minutes,
        floor(minutes / period_minutes) AS periods
    FROM settings
    WHERE period_minutes > 0
)
SELECT 'error', 'settings', _row, 'horizon_end',
    format('The horizon is shorter than one period of {} minutes.', period_minutes),
    'Move horizon_end, or lower period_minutes.'
FROM horizon
WHERE periods < 1
UNION ALL
SELECT 'error', 'settings', _row, 'horizon_end',
    format('The horizon has {:,} periods, and the limit is 100,000.', periods::BIGINT),
    'Check the years of horizon_start and horizon_end, or raise period_minutes.'
FROM horizon
WHERE periods > 100000
UNION ALL
SELECT 'warning', 'settings', _row, 'horizon_end',
    format('The last {:g} minutes are less than a period, so they are not used.', minutes % period_minutes),
    'Move horizon_end to the end of a period.'
FROM horizon
WHERE periods BETWEEN 1 AND 100000 AND minutes % period_minutes > 0
