-- The product now in a mixer is a known one.
SELECT 'warning', 'mixers', _row, 'current_product', 'No other table names this product, so any work starts with a cleaning.',
    'Correct it if it is misspelt, or leave the cell empty for a clean mixer.'
FROM mixers
WHERE current_product NOT IN (SELECT product_id FROM rates UNION SELECT from_product FROM cleanings)
