-- A recipe is in fractions of a batch, and not in percent.
SELECT 'warning', 'recipes', min(_row), 'fraction',
    format('The outputs of process {} add up to 100 times its batch size, so these may be percentages.', process_id),
    'If they are, write 40 % or 0.4, or give the column the unit % in a mapping file.'
FROM recipes
WHERE direction = 'output'
GROUP BY process_id
HAVING abs(sum(fraction) - 100) < 0.5
