-- Each mixer has a position of its own.
SELECT 'error', 'mixers', later._row, 'position',
    format('Mixer {} has this position too.', min(earlier.mixer_id)),
    'Number the mixers along the row. Leave a number out where two are not neighbours.'
FROM mixers AS later
JOIN mixers AS earlier ON earlier.position = later.position AND earlier._row < later._row
GROUP BY later._row
