-- An opening stock is within its capacity.
SELECT 'warning', 'inventory', _row, 'quantity',
    'This is above the capacity, so the stock overflows unless it falls in the first period.',
    'Correct one of the two, or set stocks to report. With best_effort, the plan makes it no worse.'
FROM inventory
WHERE quantity > capacity
