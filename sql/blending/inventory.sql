-- Every ore has an opening stock, within its maximum.
SELECT 'warning', 'ores', _row, 'ore_id',
    'This ore is not in inventory, so it starts with no stock.',
    'Add a row to inventory; write 0 if that is right.'
FROM ores
ANTI JOIN inventory USING (ore_id)
UNION ALL
SELECT 'warning', 'inventory', inventory._row, 'secondary_stock',
    'This is above the ore''s stock_max, so a plan needs a blend that draws it down on the first day, or best_effort.',
    'Correct the stock, or raise ores.stock_max.'
FROM inventory
JOIN ores USING (ore_id)
WHERE secondary_stock > stock_max
