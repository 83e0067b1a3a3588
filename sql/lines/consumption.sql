-- Consumption and routings agree on which type of line makes what.
SELECT 'warning', 'consumption', min(_row), 'product_id',
    format('Line type {} has no routing for this product, so this row is not used{}.', line_type, more_rows(count(*))),
    'Correct the line type, or add the routing.'
FROM consumption
ANTI JOIN routings USING (line_type, product_id)
WHERE line_type IN (SELECT line_type FROM routings) AND product_id IN (SELECT product_id FROM routings)
GROUP BY line_type, product_id
UNION ALL
SELECT 'warning', 'routings', _row, 'product_id',
    format('This product uses materials on other types of line, and none on {}.', line_type),
    'Add its rows to consumption; write 0 if it uses none.'
FROM routings
SEMI JOIN lines USING (line_type)
SEMI JOIN consumption AS elsewhere USING (product_id)
ANTI JOIN consumption USING (line_type, product_id)
