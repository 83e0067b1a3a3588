-- An order in progress is not ordered again, and has both days of its treatment or neither.
SELECT 'error', 'orders', _row, 'order_id',
    'This order is in in_progress too, so it would be made twice.',
    'Remove it here, or give what remains to be planned another id.'
FROM orders
SEMI JOIN in_progress USING (order_id)
UNION ALL
SELECT 'error', 'in_progress', _row, 'treatment_end',
    'The treatment has only one of its two days.', 'Give both, or leave both empty.'
FROM in_progress
WHERE (treatment_start IS NULL) != (treatment_end IS NULL)
