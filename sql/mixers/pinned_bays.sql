-- A pin names a bay that its mixer reaches. It is only a warning, so that best_effort can move the truck.
SELECT 'warning', 'pinned_loads', pins._row, 'bay_position',
    format('Mixer {} does not reach bay {}, so truck {} cannot be loaded as it is pinned.',
        mixer_id, bay_position, truck_id),
    format('Give bay {} or {}, or leave the cell empty.', position - 1, position)
FROM pinned_loads AS pins
JOIN mixers USING (mixer_id)
WHERE bay_position NOT IN (position - 1, position)
