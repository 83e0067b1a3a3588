-- A price for leaving an order out comes with the objective cost.
SELECT 'warning', 'orders', min(orders._row), 'unserved_cost',
    format('The objective is {}, so the price is not used in this row{}.', objective, more_rows(count(*))),
    'Set objective to cost, or empty this cell.'
FROM orders, settings
WHERE unserved_cost IS NOT NULL AND objective IN ('makespan', 'peak')
GROUP BY objective
