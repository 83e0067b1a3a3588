-- Extraction and removals fall within the horizon.
SELECT 'warning', 'extraction', extraction._row, 'date',
    'This is outside the horizon, so the row is left out.',
    'Ore that was extracted before the horizon belongs in inventory.primary_stock.'
FROM extraction, settings
WHERE date NOT BETWEEN horizon_start AND horizon_end
UNION ALL
SELECT 'warning', 'removals', removals._row, 'date',
    'This is outside the horizon, so the row is left out.',
    'If the ore still has to go, give a day within the horizon.'
FROM removals, settings
WHERE date NOT BETWEEN horizon_start AND horizon_end
