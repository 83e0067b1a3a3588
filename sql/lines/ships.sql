-- Every ship has a cargo that can be had, and a berth that may take it.
WITH laden AS (FROM ships SEMI JOIN (FROM cargoes WHERE quantity > 0) USING (ship_id)),
has_plants AS (SELECT count(plant_id) > 0 AS has_plants, min(plant_id) AS first_plant FROM lines),
items AS (
    SELECT product_id FROM routings UNION SELECT item_id FROM inventory UNION SELECT item_id FROM movements
)
SELECT 'error', 'berths', _row, 'berth_id',
    'A line has this id too, so a row of maintenance could mean either.',
    'Give the berth another id.'
FROM berths
WHERE berth_id IN (SELECT line_id FROM lines)
UNION ALL
SELECT 'error', 'orders', _row, 'order_id',
    'This is what the plan calls one of the ships.',
    'Give the order another id.'
FROM orders
WHERE order_id IN (SELECT 'ship ' || ship_id FROM ships)
UNION ALL
SELECT 'warning', 'ships', min(_row), 'ship_id',
    format('This ship has no cargo, so it is not planned{}.', more_rows(count(*))),
    'Add what it takes to cargoes, or remove it.'
FROM ships
ANTI JOIN laden USING (ship_id)
HAVING count(*) > 0
UNION ALL
SELECT 'error', 'ships', _row, if(has_plants AND plant_id IS NOT NULL, 'plant_id', 'ship_id'),
    format('No berth may take ship {}.', coalesce(ship_id, '')),
    'Add a berth to berths, or correct the ship''s plant_id or berth_id.'
FROM laden, has_plants
WHERE NOT EXISTS (
    FROM berths
    WHERE NOT has_plants OR laden.plant_id IS NULL OR (
        coalesce(berths.plant_id, first_plant) = laden.plant_id
        AND coalesce(laden.berth_id, berths.berth_id) = berths.berth_id
    )
)
UNION ALL
SELECT 'error', 'cargoes', _row, 'product_id',
    format('{} is neither made nor in stock, so ship {} could never be loaded.', product_id, coalesce(ship_id, '')),
    'Correct it, or add the product to routings or inventory.'
FROM cargoes
ANTI JOIN items USING (product_id)
WHERE quantity > 0 AND product_id IS NOT NULL
UNION ALL
SELECT 'warning', 'ships', min(laden._row), 'arrival',
    format('This is after the horizon, so the plan does not load this ship{}.', more_rows(count(*))),
    'It is deferred to a later plan. To plan it now, move horizon_end.'
FROM laden, settings
WHERE arrival >= horizon_end AND pinned_start IS NULL
HAVING count(*) > 0
UNION ALL
SELECT 'warning', 'ships', min(laden._row), 'demurrage_per_hour',
    format('The objective is {}, so the price is not used in this row{}.', objective, more_rows(count(*))),
    'Set objective to cost, if demurrage should count.'
FROM laden, settings
WHERE demurrage_per_hour > 0 AND objective != 'cost'
GROUP BY objective
