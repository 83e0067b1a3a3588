-- A holding cost has a latest_end, and the objective is cost.
SELECT 'warning', 'orders', min(orders._row), 'early_cost_per_hour',
    format(
        '{}, so the price is not used in this row{}.',
        if(objective = 'cost', 'There is no latest_end', 'The objective is ' || objective), more_rows(count(*))
    ),
    if(objective = 'cost', 'Give a latest_end, or empty this cell.', 'Set objective to cost, or empty this cell.')
FROM orders, settings
WHERE early_cost_per_hour > 0 AND (objective != 'cost' OR latest_end IS NULL)
GROUP BY objective
