-- Every row and setting that is given has an effect.
WITH known AS (SELECT product_id FROM rates UNION SELECT current_product FROM mixers WHERE current_product IS NOT NULL),
unused(source, _row, field, fault, advice) AS (
    SELECT 'cleanings', _row, 'to_product', 'There is no cleaning within a product', 'Correct one of the two products.'
    FROM cleanings
    WHERE from_product = to_product AND (cost > 0 OR minutes > 0)
    UNION ALL
    SELECT 'cleanings', _row, 'from_product', 'No mixer makes or holds this product', 'If it should count, correct it.'
    FROM cleanings
    WHERE from_product NOT IN (FROM known)
    UNION ALL
    SELECT 'cleanings', _row, 'to_product', 'No mixer makes or holds this product', 'If it should count, correct it.'
    FROM cleanings
    WHERE to_product NOT IN (FROM known)
    UNION ALL
    SELECT 'maintenance', maintenance._row, 'start', 'This stop takes no time within the horizon',
        'If it should count, correct its times.'
    FROM maintenance, settings
    WHERE start = "end" OR "end" <= horizon_start OR start >= horizon_end
    UNION ALL
    SELECT 'settings', _row, 'work_limit', 'This method does not search', 'Set method to auto, or empty this.'
    FROM settings
    WHERE work_limit IS NOT NULL AND method IN ('exact', 'first_come')
)
SELECT 'warning', source, min(_row), field, format('{}, so this row is not used{}.', fault, more_rows(count(*))), advice
FROM unused
GROUP BY source, field, fault, advice
