-- A ratio has a numerator, and a denominator whose factors are above 0.
WITH sides AS (
    SELECT min(_row) AS _row, any_value(side) AS side
    FROM ratio_terms
    WHERE side IN ('numerator', 'denominator')
    GROUP BY ratio_id
    HAVING count(DISTINCT side) = 1
)
SELECT 'error', 'ratio_terms', _row, 'ratio_id',
    format('This ratio has no {}.', if(side = 'numerator', 'denominator', 'numerator')),
    'Add a row for that side, or correct the name.'
FROM sides
UNION ALL
SELECT 'error', 'ratio_terms', _row, 'factor',
    'In a denominator, a factor must be above 0.',
    'Correct the factor, or remove the row.'
FROM ratio_terms
WHERE side = 'denominator' AND factor <= 0
UNION ALL
SELECT 'warning', 'ratio_terms', min(ratio_terms._row), 'ratio_id',
    format('Its {} adds a grade in ppm to one in percent, as if they had the same unit.', side),
    'Give the grade in ppm a factor of 0.0001.'
FROM ratio_terms
JOIN components USING (component_id)
GROUP BY ratio_id, side, factor
HAVING count(DISTINCT unit) > 1
