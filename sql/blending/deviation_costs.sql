-- A component that has a target has a deviation cost.
SELECT 'warning', 'components', _row, 'deviation_cost',
    'This is empty, so the targets for this component have no effect.',
    'Give the cost of a tonne off target; write 0 if there is none.'
FROM raw.components
WHERE deviation_cost IS NULL AND component_id IN (SELECT component_id FROM charters WHERE target IS NOT NULL)
