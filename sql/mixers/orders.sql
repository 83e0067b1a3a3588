-- Some mixer can make each product that is ordered.
SELECT 'error', 'orders', _row, 'product_id',
    format('No mixer can make this for truck {}.', coalesce(truck_id, '')),
    'Correct the name, or give the product a rate above 0 in rates.'
FROM orders
ANTI JOIN (FROM rates WHERE quantity_per_minute IS DISTINCT FROM 0) AS made USING (product_id)
