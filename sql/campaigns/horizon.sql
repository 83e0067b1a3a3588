-- The horizon has a length, of 100 years at most.
SELECT 'error', 'settings', _row, 'horizon_end',
    if(horizon_end = horizon_start, 'The horizon has no length.', 'The horizon is longer than 100 years.'),
    'Check horizon_start and horizon_end.'
FROM settings
WHERE horizon_end = horizon_start OR minutes_between(horizon_start, horizon_end) > 100 * 365 * 1440
