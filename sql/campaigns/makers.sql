-- A product has one maker at most.
SELECT 'error', 'recipes', later._row, 'product_id',
    format('Product {} is made by both {} and {}.', later.product_id, min(earlier.process_id), later.process_id),
    'Make them two routings of one process, or give one of the products another name.'
FROM recipes AS later
JOIN recipes AS earlier USING (product_id, direction)
WHERE direction = 'output' AND earlier._row < later._row AND earlier.process_id != later.process_id
GROUP BY later._row, later.product_id, later.process_id
