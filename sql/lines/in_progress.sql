-- An order in progress has a routing on its line and a way to where it is wanted, and is not ordered again.
SELECT 'error', 'in_progress', in_progress._row, 'product_id',
    format('Line {} is of type {}, which has no routing for this product.', line_id, line_type),
    'Correct the product or the line, or add the routing: it gives the rate.'
FROM in_progress
JOIN lines USING (line_id)
ANTI JOIN routings USING (line_type, product_id)
WHERE line_type IS NOT NULL
UNION ALL
SELECT 'error', 'orders', _row, 'order_id',
    'This order is in in_progress too, so it would be made twice.',
    'Remove it here, or give what remains to be scheduled another id.'
FROM orders
SEMI JOIN in_progress USING (order_id)
UNION ALL
SELECT 'error', 'in_progress', in_progress._row, 'to_plant',
    format('No transfer goes from {} to {}.', plant_id, to_plant),
    'Correct it, or add the way to transfers.'
FROM in_progress
JOIN lines USING (line_id)
WHERE plant_id != to_plant
    AND NOT EXISTS (FROM transfers WHERE from_plant = lines.plant_id AND transfers.to_plant = in_progress.to_plant)
