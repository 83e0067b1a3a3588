-- Every ore, additive and fines has an assay of every component, and every assay is of one of them.
WITH materials AS (
    SELECT 'ores' AS source, _row, 'ore_id' AS field, ore_id FROM ores
    UNION ALL SELECT 'calcination', _row, 'additive_id', additive_id FROM calcination
    UNION ALL SELECT 'calcination', _row, 'fines_id', fines_id FROM calcination
)
SELECT 'error', source, materials._row, field,
    format('There is no assay of {}.', string_agg(component_id, ', ' ORDER BY component_id)),
    'Add the missing rows to assays; write 0 where the component is absent.'
FROM materials
CROSS JOIN components
ANTI JOIN assays USING (ore_id, component_id)
WHERE ore_id IS NOT NULL AND component_id IS NOT NULL
GROUP BY source, materials._row, field
UNION ALL
SELECT 'warning', 'assays', min(_row), 'ore_id',
    'This is neither an ore nor an additive or fines, so its assays are not used.',
    'Correct the name, or add it to ores.'
FROM assays
ANTI JOIN materials USING (ore_id)
GROUP BY ore_id
