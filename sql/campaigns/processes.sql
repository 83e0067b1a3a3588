-- Every process has an output and a routing, and every routing has a process and a facility.
SELECT 'error', 'recipes', min(_row), 'process_id', format('Process {} has no routing.', process_id),
    'Add one to routings, or remove the process.'
FROM recipes
WHERE process_id NOT IN (SELECT process_id FROM routings WHERE process_id IS NOT NULL)
GROUP BY process_id
UNION ALL
SELECT 'error', 'recipes', min(_row), 'direction', format('Process {} has no output.', process_id),
    'Add a row with the direction output.'
FROM recipes
WHERE process_id IS NOT NULL
GROUP BY process_id
HAVING bool_and(direction = 'input')
UNION ALL
SELECT 'error', 'routings', _row, 'process_id', 'There is no such process in recipes.',
    'Correct it, or add its recipe.'
FROM routings
ANTI JOIN recipes USING (process_id)
UNION ALL
SELECT 'error', 'routings', _row, 'routing_id', format('Routing {} has no facility.', routing_id),
    'Add its steps to routing_facilities.'
FROM routings
ANTI JOIN routing_facilities USING (routing_id)
WHERE routing_id IS NOT NULL
