-- A storage area has one row at a time.
WITH spans AS (
    SELECT _row, area_id, plant_id, family_id,
        coalesce(start, '-infinity') AS opens, coalesce("end", 'infinity') AS closes
    FROM storage_areas
)
SELECT 'error', 'storage_areas', later._row, 'area_id',
    format(
        'Row {} gives this area to {} at the same time, so its room would count twice.',
        min(earlier._row), coalesce(arg_min(earlier.family_id, earlier._row), 'a family')
    ),
    'End one before the other starts, or divide the area in two. An end that is a date alone includes that day.'
FROM spans AS earlier
JOIN spans AS later USING (area_id)
WHERE earlier._row < later._row AND coalesce(earlier.plant_id = later.plant_id, true)
    AND greatest(earlier.opens, later.opens) < least(earlier.closes, later.closes)
GROUP BY later._row
