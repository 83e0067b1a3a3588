-- Each order is for a product that is made, held, received or bought.
WITH known AS (
    SELECT product_id FROM recipes UNION SELECT item_id FROM inventory UNION SELECT item_id FROM movements
    UNION SELECT item_id FROM suppliers
)
SELECT 'error', 'orders', _row, 'product_id', 'No recipe, inventory or movement names this product.',
    did_you_mean(orders.product_id, (SELECT list(product_id) FROM known))
        || 'Correct it, or add the process that makes it.'
FROM orders
ANTI JOIN known USING (product_id)
