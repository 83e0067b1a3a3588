-- The time zone exists.
SELECT 'error', 'settings', _row, 'timezone',
    'This is not a known time zone.',
    'Use a name such as UTC or Africa/Casablanca.'
FROM settings
WHERE timezone NOT IN (SELECT name FROM pg_timezone_names())
