-- Each order is for a product that is made, held or received.
WITH known AS (
    SELECT product_id FROM recipes UNION SELECT item_id FROM inventory UNION SELECT item_id FROM movements
)
SELECT 'error', 'orders', _row, 'product_id', 'No recipe, inventory or movement names this product.',
    'Correct it, or add the process that makes it.'
FROM orders
ANTI JOIN known USING (product_id)
