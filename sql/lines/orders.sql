-- Some line can make each order, and its pinned line can.
WITH makers AS (SELECT line_id, product_id FROM lines JOIN routings USING (line_type))
SELECT 'error', 'orders', _row, 'product_id',
    format('No line can make order {}.', coalesce(order_id, '')),
    CASE
        WHEN product_id IN (SELECT product_id FROM routings) THEN 'Add a line of a type that has a routing for it.'
        ELSE did_you_mean(orders.product_id, (SELECT list(product_id) FROM routings))
            || 'Correct the name, or add the product to routings.'
    END
FROM orders
ANTI JOIN makers USING (product_id)
WHERE quantity IS DISTINCT FROM 0
UNION ALL
SELECT 'error', 'orders', orders._row, 'line_id',
    format('This line cannot make order {}: its type has no routing for {}.', coalesce(order_id, ''), product_id),
    'Pin it to another line, leave the cell empty, or add the routing.'
FROM orders
SEMI JOIN lines USING (line_id)
SEMI JOIN makers USING (product_id)
ANTI JOIN makers AS pinned USING (line_id, product_id)
