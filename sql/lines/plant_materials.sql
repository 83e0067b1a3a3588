-- A material whose stock is given for one plant is given for every plant that uses it.
WITH given AS (SELECT item_id, plant_id FROM inventory UNION SELECT item_id, plant_id FROM movements),
lacking AS (
    SELECT material_id, lines.plant_id, min(consumption._row) AS _row
    FROM consumption
    JOIN lines USING (line_type)
    WHERE per_tonne > 0 AND (SELECT count(DISTINCT plant_id) FROM lines) > 1
        AND EXISTS (FROM given WHERE item_id = material_id)
        AND NOT EXISTS (FROM given WHERE item_id = material_id AND given.plant_id = lines.plant_id)
    GROUP BY ALL
)
SELECT 'warning', 'consumption', _row, 'material_id',
    format('Only other plants have inventory or movements of {}, so {} has none of it.', material_id, plant_id),
    'Add a row to inventory for this plant; write 0 if that is right.'
FROM lacking
