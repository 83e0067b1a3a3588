-- Every ordered product has a routing and a charter, and a fixed routing can make it.
WITH made AS (FROM orders SEMI JOIN product_routings USING (product_id))
SELECT 'error', 'orders', _row, 'product_id',
    'No routing makes this product.',
    did_you_mean(orders.product_id, (SELECT list(product_id) FROM product_routings))
        || 'Correct the name, or add the product to product_routings.'
FROM orders
ANTI JOIN product_routings USING (product_id)
UNION ALL
SELECT 'error', 'orders', _row, 'routing_id',
    format('This routing cannot make {}.', product_id),
    'Fix another routing, leave the cell empty, or add the pair to product_routings.'
FROM made
ANTI JOIN product_routings USING (product_id, routing_id)
WHERE routing_id IS NOT NULL
UNION ALL
SELECT 'warning', 'orders', _row, 'product_id',
    'This product has no charter, so any quality will do.',
    'Add its limits to charters, unless that is meant.'
FROM made
ANTI JOIN charters USING (product_id)
ANTI JOIN ratio_charters USING (product_id)
UNION ALL
SELECT 'warning', 'charters', min(_row), 'product_id',
    'No routing makes this product, so its limits are not used.',
    'Correct the name, or add the product to product_routings.'
FROM charters
ANTI JOIN product_routings USING (product_id)
GROUP BY product_id
