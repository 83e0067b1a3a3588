-- The objective peak has one critical material.
WITH materials AS (
    SELECT count(DISTINCT material_id) AS size, string_agg(DISTINCT material_id, ', ' ORDER BY material_id) AS listed
    FROM consumption
)
SELECT 'error', 'settings', _row, 'objective',
    'No material is used, so there is no peak to minimise.',
    'Fill in consumption, or choose another objective.'
FROM settings, materials
WHERE objective = 'peak' AND size = 0
UNION ALL
SELECT 'error', 'settings', _row, 'critical_material',
    CASE
        WHEN critical_material IS NULL THEN 'There are several materials, so the objective peak needs this.'
        ELSE 'There is no such material in consumption.'
    END,
    format('Write one of: {}.', listed)
FROM settings, materials
WHERE objective = 'peak' AND size > 0 AND CASE
    WHEN critical_material IS NULL THEN size > 1
    ELSE NOT EXISTS (FROM consumption WHERE material_id = critical_material)
END
