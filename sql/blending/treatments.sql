-- A routing has a treatment exactly when it has units.
SELECT 'error', 'durations', _row, 'treatment_days',
    format('Routing {} has no unit, so it has no treatment.', routing_id),
    'Write 0, or add its units to routing_units.'
FROM durations
SEMI JOIN routings USING (routing_id)
ANTI JOIN routing_units USING (routing_id)
WHERE treatment_days > 0
UNION ALL
SELECT 'error', 'durations', _row, 'treatment_days',
    format('Routing {} has units, so its treatment takes at least a day.', routing_id),
    'Write the number of days.'
FROM durations
SEMI JOIN routing_units USING (routing_id)
WHERE treatment_days = 0
