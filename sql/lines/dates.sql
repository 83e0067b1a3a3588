-- Movements, stops, reduced rates and storage areas fall within the horizon.
WITH horizon AS (
    SELECT horizon_start AS opens,
        floor(minutes_between(horizon_start, horizon_end) / period_minutes) * period_minutes AS minutes
    FROM settings
    WHERE period_minutes > 0 AND minutes > 0
),
spans AS (
    SELECT 'maintenance' AS source, _row, start, "end" FROM maintenance
    UNION ALL SELECT 'reduced_rates', _row, start, "end" FROM reduced_rates
    UNION ALL SELECT 'storage_areas', _row, start, "end" FROM storage_areas
),
unused(source, _row, field, fault, advice) AS (
    SELECT 'movements', _row, 'time', 'This is before the horizon', 'What has moved by then belongs in inventory.'
    FROM movements, horizon
    WHERE time < opens AND coalesce("end", time) <= opens
    UNION ALL
    SELECT 'movements', _row, 'time', 'This is at or after the end of the horizon',
        'If it should count, move it or horizon_end.'
    FROM movements, horizon
    WHERE minutes_between(opens, time) >= minutes
    UNION ALL
    SELECT source, _row, 'end', 'This ends by the start of the horizon', 'If it should count, correct its dates.'
    FROM spans, horizon
    WHERE "end" <= opens
    UNION ALL
    SELECT source, _row, 'start', 'This is at or after the end of the horizon', 'If it should count, correct its dates.'
    FROM spans, horizon
    WHERE minutes_between(opens, start) >= minutes
    UNION ALL
    SELECT source, _row, 'end', 'This is the same as start', 'For a whole day, write the date with no time.'
    FROM spans
    WHERE start = "end"
)
SELECT 'warning', source, min(_row), field, format('{}, so this row is not used{}.', fault, more_rows(count(*))), advice
FROM unused
GROUP BY source, field, fault, advice
