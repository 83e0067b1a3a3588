-- The horizon is at most 1,500 days long.
SELECT 'error', 'settings', _row, 'horizon_end',
    format('The horizon has {} days, and the limit is 1500.', horizon_end - horizon_start + 1),
    'Check the years of horizon_start and horizon_end.'
FROM settings
WHERE horizon_end - horizon_start + 1 > 1500
