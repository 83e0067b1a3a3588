-- A stock's capacity leaves room for its safety stock and its opening stock, and only a made product has a holding weight.
SELECT 'error', 'inventory', _row, 'safety_stock', format('This is above the capacity, {:,.10g}.', capacity),
    'Lower it, or raise the capacity.'
FROM inventory
WHERE safety_stock > capacity
UNION ALL
SELECT 'warning', 'inventory', _row, 'quantity', format('This is above the capacity, {:,.10g}.', capacity),
    'Correct one of the two if it is a slip. No campaign adds to the stock until there is room.'
FROM inventory
WHERE quantity > capacity + 1e-4
UNION ALL
SELECT 'warning', 'inventory', min(_row), 'holding_weight',
    format('The stock of a raw material costs nothing, so this is not used{}.', more_rows(count(*))),
    'Leave it empty for an item that no process makes.'
FROM inventory
WHERE holding_weight != 1 AND item_id NOT IN (SELECT product_id FROM recipes WHERE direction = 'output')
HAVING count(*) > 0
