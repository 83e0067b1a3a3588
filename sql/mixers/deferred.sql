-- Each truck arrives before the horizon ends.
SELECT 'warning', 'orders', min(orders._row), 'arrival',
    format('Truck {} arrives when the horizon is over, so it is deferred.', truck_id),
    'If it should be loaded in this plan, correct its arrival or move horizon_end.'
FROM orders, settings
WHERE arrival >= horizon_end AND truck_id IN (SELECT truck_id FROM orders WHERE quantity > 0)
GROUP BY truck_id
ORDER BY min(orders._row)
LIMIT 50
