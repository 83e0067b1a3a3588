-- Only raw materials have a supplier, whose smallest purchase fits in the store.
SELECT 'error', 'suppliers', suppliers._row, 'item_id',
    format('Process {} makes this product, and only a raw material can be bought.', min(process_id)),
    'Remove the row, and enter what is bought of it in movements.'
FROM suppliers
JOIN recipes ON product_id = item_id AND direction = 'output'
GROUP BY suppliers._row
UNION ALL
SELECT 'warning', 'suppliers', suppliers._row, 'min_quantity',
    format('This is above the capacity in inventory, {:,.10g}, so a purchase may not fit.', capacity),
    'Correct one of the two if it is a slip.'
FROM suppliers
JOIN inventory USING (item_id)
WHERE min_quantity > capacity
