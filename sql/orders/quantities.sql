-- Each order is for a quantity above 0.
SELECT 'warning', 'orders', min(_row), 'quantity',
    format('This is 0, so there is nothing to plan for this row{}.', more_rows(count(*))),
    'If something is still open, correct the quantity.'
FROM orders
WHERE quantity = 0
HAVING count(*) > 0
