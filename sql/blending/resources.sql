-- A stop is of a site or of a unit, and no unit has the name of a site.
SELECT 'error', 'maintenance', _row, 'resource_id',
    'This is neither a site nor a unit.',
    'Use a site_id of sites or a unit_id of routing_units.'
FROM maintenance
ANTI JOIN sites ON site_id = resource_id
ANTI JOIN routing_units ON unit_id = resource_id
UNION ALL
SELECT 'error', 'routing_units', _row, 'unit_id',
    'A site has the same name, so a stop could mean either.',
    'Rename the unit.'
FROM routing_units
SEMI JOIN sites ON site_id = unit_id
