-- No grade in percent is above 100.
WITH grades AS (
    SELECT 'assays' AS source, _row, 'value' AS field, component_id, value FROM assays
    UNION ALL SELECT 'assays', _row, 'margin', component_id, margin FROM assays
    UNION ALL SELECT 'charters', _row, 'min', component_id, min FROM charters
    UNION ALL SELECT 'charters', _row, 'max', component_id, max FROM charters
    UNION ALL SELECT 'charters', _row, 'target', component_id, target FROM charters
)
SELECT 'error', source, grades._row, field,
    format('{} is in percent, so this is impossible.', component_id),
    'Correct the value, or set the component''s unit to ppm.'
FROM grades
JOIN components USING (component_id)
WHERE unit = 'percent' AND value > 100
