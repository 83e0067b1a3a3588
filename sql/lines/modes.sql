-- A mode that consumption or the work in progress names is one of its routing's.
SELECT 'error', 'consumption', _row, 'mode_id',
    format('Line type {} has no mode {} for {}, so the material would not be used.', line_type, mode_id, product_id),
    'Correct it, or add the mode to routings. An empty cell stands for every mode.'
FROM consumption
SEMI JOIN routings USING (line_type, product_id)
ANTI JOIN routings AS modes USING (line_type, product_id, mode_id)
WHERE mode_id IS NOT NULL
UNION ALL
SELECT 'error', 'in_progress', in_progress._row, 'mode_id',
    format('Line {} has no mode {} for {}.', line_id, mode_id, product_id),
    'Correct it, or add the mode to routings.'
FROM in_progress
JOIN lines USING (line_id)
SEMI JOIN routings USING (line_type, product_id)
ANTI JOIN routings AS modes USING (line_type, product_id, mode_id)
WHERE mode_id IS NOT NULL
