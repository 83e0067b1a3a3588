-- A shift starts on its own weekday.
SELECT 'error', 'shifts', _row, 'start',
    'This is the end of the day, so the shift starts on the next.',
    'Write 00:00, with the next weekday.'
FROM raw.shifts
WHERE regexp_matches(start, '^24(:00|0000$|00$| ?h|[.,]0|$)')
