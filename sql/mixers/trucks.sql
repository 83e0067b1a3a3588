-- A truck has one arrival and one priority.
WITH given AS (
    SELECT _row, truck_id, 'arrival' AS field, arrival::VARCHAR AS value FROM orders
    UNION ALL SELECT _row, truck_id, 'priority', priority::VARCHAR FROM orders
)
SELECT 'error', 'orders', _row, field,
    format('An earlier row gives truck {} another {}.', truck_id, field),
    'Make them the same, or leave all but one empty. A second trip needs a truck_id of its own.'
FROM given
WHERE value IS NOT NULL AND truck_id IS NOT NULL
QUALIFY value != first(value) OVER (PARTITION BY truck_id, field ORDER BY _row)
