-- The method model1 is given only what it can model.
-- The items and families whose stock could constrain the plan.
WITH limits AS (
    SELECT item_id FROM inventory WHERE capacity IS NOT NULL OR item_id IN (SELECT material_id FROM consumption)
    UNION ALL SELECT item_id FROM movements WHERE item_id IN (SELECT material_id FROM consumption)
    UNION ALL SELECT family_id FROM storage_areas
),
beyond AS (
    SELECT _row, concat_ws(
        '; ',
        if(objective = 'peak', 'the objective peak', NULL),
        if(stocks = 'enforce' AND EXISTS (FROM limits), 'stock limits to enforce (stocks=report lifts them)', NULL),
        if(EXISTS (FROM orders WHERE min_lot IS NOT NULL), 'orders with a min_lot', NULL),
        if(EXISTS (FROM reduced_rates), 'reduced rates', NULL),
        if(EXISTS (FROM routings WHERE mode_id IS NOT NULL), 'modes', NULL),
        if(EXISTS (FROM orders WHERE early_cost_per_hour > 0), 'holding costs', NULL),
        if(EXISTS (FROM transfers) AND EXISTS (FROM lines WHERE plant_id IS NOT NULL), 'transfers', NULL),
        if(EXISTS (FROM cargoes), 'ships', NULL)
    ) AS features
    FROM settings
    WHERE method = 'model1'
)
SELECT 'error', 'settings', _row, 'method',
    format('Model 1 only sequences whole orders of fixed length, and this case has: {}.', features),
    'Choose auto, search or model2.'
FROM beyond
WHERE features != ''
