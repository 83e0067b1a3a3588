-- No changeover is from a product to itself.
WITH own AS (
    SELECT 'changeovers' AS source, _row FROM changeovers WHERE from_product = to_product AND (hours > 0 OR cost > 0)
    UNION ALL SELECT 'forbidden_changeovers', _row FROM forbidden_changeovers WHERE from_product = to_product
)
SELECT 'warning', source, min(_row), 'to_product',
    format('There is no changeover within a product, so this row is not used{}.', more_rows(count(*))),
    'Correct one of the two products, or remove the row.'
FROM own
GROUP BY source
