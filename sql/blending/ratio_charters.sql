-- A limit on a ratio names a ratio that is defined, and a product that can be made.
SELECT 'error', 'ratio_charters', _row, 'ratio_id',
    'This ratio is not in ratio_terms.',
    'Correct the name, or add its numerator and denominator to ratio_terms.'
FROM ratio_charters
ANTI JOIN ratio_terms USING (ratio_id)
WHERE ratio_id IS NOT NULL
UNION ALL
SELECT 'warning', 'ratio_charters', min(_row), 'product_id',
    'No routing makes this product, so its limits are not used.',
    'Correct the name, or add the product to product_routings.'
FROM ratio_charters
ANTI JOIN product_routings USING (product_id)
GROUP BY product_id
