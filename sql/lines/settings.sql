-- Every setting that is given has an effect.
WITH unused(_row, field, message, advice) AS (
    SELECT _row, 'critical_material', 'The objective is not peak, so this is not used.',
        'Set objective to peak, or empty this.'
    FROM settings
    WHERE critical_material IS NOT NULL AND objective != 'peak'
    UNION ALL
    SELECT _row, if(default_changeover_hours IS NULL, 'default_changeover_cost', 'default_changeover_hours'),
        'A default changeover needs both its hours and its cost, so this is not used.',
        'Set both default_changeover_hours and default_changeover_cost; either may be 0.'
    FROM settings
    WHERE (default_changeover_hours IS NULL) != (default_changeover_cost IS NULL)
    UNION ALL
    SELECT _row, 'work_limit', 'This method does not search, so this is not used.',
        'Set method to search, or empty this.'
    FROM settings
    WHERE work_limit IS NOT NULL AND method IN ('model1', 'model2')
)
SELECT 'warning', 'settings', _row, field, message, advice
FROM unused
