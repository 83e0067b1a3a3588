-- A mode that consumption or the work in progress names is one of its routing's, if the case has modes.
WITH modes_in_use AS (FROM routings WHERE mode_id IS NOT NULL),
named AS (
    SELECT 'orders' AS source, _row, mode_id FROM orders
    UNION ALL SELECT 'in_progress', _row, mode_id FROM in_progress
    UNION ALL SELECT 'consumption', _row, mode_id FROM consumption
)
SELECT 'warning', source, min(_row), 'mode_id',
    format('The routings have no mode_id, so this is not used{}.', more_rows(count(*))),
    'To give a product several rates, fill in mode_id in routings.'
FROM named
WHERE mode_id IS NOT NULL AND NOT EXISTS (FROM modes_in_use)
GROUP BY source
UNION ALL
SELECT 'error', 'consumption', max(_row), 'mode_id',
    format('The routings have no mode_id, so this row and row {} give the same use of {}.', min(_row), material_id),
    'Add the modes to routings, or keep the row that is right.'
FROM consumption
WHERE NOT EXISTS (FROM modes_in_use)
GROUP BY line_type, product_id, material_id
HAVING count(DISTINCT coalesce(mode_id, '')) > 1
UNION ALL
SELECT 'error', 'consumption', _row, 'mode_id',
    format('Line type {} has no mode {} for {}, so the material would not be used.', line_type, mode_id, product_id),
    'Correct it, or add the mode to routings. An empty cell stands for every mode.'
FROM consumption
SEMI JOIN routings USING (line_type, product_id)
ANTI JOIN routings AS modes USING (line_type, product_id, mode_id)
WHERE mode_id IS NOT NULL AND EXISTS (FROM modes_in_use)
UNION ALL
SELECT 'error', 'in_progress', in_progress._row, 'mode_id',
    format('Line {} has no mode {} for {}.', line_id, mode_id, product_id),
    'Correct it, or add the mode to routings.'
FROM in_progress
JOIN lines USING (line_id)
SEMI JOIN routings USING (line_type, product_id)
ANTI JOIN routings AS modes USING (line_type, product_id, mode_id)
WHERE mode_id IS NOT NULL AND EXISTS (FROM modes_in_use)
