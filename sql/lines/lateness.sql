-- A price for lateness has a latest_end, and the objective is cost.
SELECT 'warning', 'orders', min(orders._row), 'late_cost_per_hour',
    format(
        'The objective is {}, so latest_end binds and the price is not used in this row{}.',
        objective, more_rows(count(*))
    ),
    'Set objective to cost, or move latest_end.'
FROM orders, settings
WHERE late_cost_per_hour IS NOT NULL AND objective IN ('makespan', 'peak')
GROUP BY objective
UNION ALL
SELECT 'warning', 'orders', min(orders._row), 'late_cost_per_hour',
    format('There is no latest_end, so the price is not used in this row{}.', more_rows(count(*))),
    'Give a latest_end, or empty this cell.'
FROM orders, settings
WHERE late_cost_per_hour IS NOT NULL AND latest_end IS NULL AND objective = 'cost'
HAVING count(*) > 0
