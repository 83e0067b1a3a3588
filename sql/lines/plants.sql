-- Every line, stock and berth is at a known plant, if the case has plants.
WITH named(source, field, plant, _row, is_owned) AS (
    SELECT 'inventory', 'plant_id', plant_id, _row, true FROM inventory
    UNION ALL SELECT 'movements', 'plant_id', plant_id, _row, true FROM movements
    UNION ALL SELECT 'storage_areas', 'plant_id', plant_id, _row, true FROM storage_areas
    UNION ALL SELECT 'berths', 'plant_id', plant_id, _row, true FROM berths
    UNION ALL SELECT 'conversions', 'plant_id', plant_id, _row, true FROM conversions
    UNION ALL SELECT 'orders', 'plant_id', plant_id, _row, false FROM orders
    UNION ALL SELECT 'ships', 'plant_id', plant_id, _row, false FROM ships
    UNION ALL SELECT 'transfers', 'from_plant', from_plant, _row, false FROM transfers
),
line_plants AS (SELECT DISTINCT plant_id AS plant FROM lines WHERE plant_id IS NOT NULL),
-- A plant with no lines is a depot, which a transfer must reach.
known AS (FROM line_plants UNION SELECT to_plant FROM transfers WHERE to_plant IS NOT NULL),
counts AS (SELECT count(*) AS plants FROM line_plants)
SELECT 'error', 'lines', min(_row), 'plant_id',
    format('Other lines have a plant, and this one has none{}.', more_rows(count(*))),
    'Give every line its plant, or none.'
FROM lines, counts
WHERE plant_id IS NULL AND plants > 0
HAVING count(*) > 0
UNION ALL
SELECT 'warning', source, min(_row), field,
    format('The lines have no plant_id, so the case is one plant and this is not used{}.', more_rows(count(*))),
    'To give each plant its own stocks, fill in plant_id in lines.'
FROM named, counts
WHERE plant IS NOT NULL AND plants = 0
GROUP BY source, field
UNION ALL
SELECT 'error', source, min(_row), field,
    format('The case has several plants, and this row names none{}.', more_rows(count(*))),
    'Write the plant that it belongs to. If all lines share their stocks, remove plant_id from lines.'
FROM named, counts
WHERE plant IS NULL AND is_owned AND plants > 1
GROUP BY source, field
UNION ALL
SELECT 'error', source, min(_row), field,
    format('No line is at the plant {}, and no transfer goes there.', plant),
    'Correct it, or add the plant to lines or transfers. If all is one plant, remove plant_id from lines.'
FROM named
ANTI JOIN known USING (plant)
WHERE plant IS NOT NULL AND EXISTS (FROM line_plants)
GROUP BY source, field, plant
UNION ALL
SELECT 'error', 'inventory', unnamed._row, 'plant_id',
    format('An empty cell stands for the only plant, and row {} has its stock of this item too.', own._row),
    'Add the two up, or keep the row that is right.'
FROM inventory AS unnamed JOIN inventory AS own USING (item_id), counts
WHERE unnamed.plant_id IS NULL AND own.plant_id IN (FROM line_plants) AND plants = 1
UNION ALL
SELECT 'warning', 'transfers', min(_row), 'to_plant',
    format('A plant needs no transfer to itself, so this row is not used{}.', more_rows(count(*))),
    'Correct one of the two plants, or remove the row.'
FROM transfers
WHERE from_plant = to_plant
HAVING count(*) > 0
