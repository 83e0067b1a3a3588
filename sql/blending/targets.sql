-- A target lies within its charter.
SELECT 'warning', 'charters', _row, 'target',
    'The target is outside the charter, so no plan can meet it.',
    'Move the target between min and max.'
FROM charters
WHERE target < min OR target > max
