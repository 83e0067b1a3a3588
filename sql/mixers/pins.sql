-- A pin is for something that its truck takes.
SELECT 'warning', 'pinned_loads', _row, 'truck_id',
    format('Truck {} has no open order for {}, so this row is not used.', truck_id, product_id),
    'If it should count, correct the truck or the product.'
FROM pinned_loads
ANTI JOIN orders USING (truck_id, product_id)
WHERE truck_id IS NOT NULL AND product_id IS NOT NULL
