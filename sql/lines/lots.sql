-- A minimum lot is at most its order, and the order may be split.
SELECT 'error', 'orders', _row, 'min_lot',
    'This is above the order''s quantity.',
    'Lower it, or leave it empty to make the order in one lot.'
FROM orders
WHERE min_lot > quantity AND quantity > 0
UNION ALL
SELECT 'warning', 'orders', min(_row), 'min_lot',
    format('An order with a pinned_start is never split, so this is not used in this row{}.', more_rows(count(*))),
    'Empty one of the two.'
FROM orders
WHERE min_lot <= quantity AND pinned_start IS NOT NULL
HAVING count(*) > 0
