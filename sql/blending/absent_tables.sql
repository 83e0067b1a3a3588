-- A case that looks like a mine has the tables of one, even if they have no rows.
WITH treated AS (
    FROM routings
    WHERE mass_yield < 1
        OR treatment_tonnes_per_day IS NOT NULL
        OR routing_id IN (SELECT routing_id FROM routing_units UNION SELECT routing_id FROM distortions)
),
signs AS (
    SELECT 'extraction' AS name, 'sites' AS source, _row, 'site_id' AS field,
        'This site has conveyors' AS sign, 'no ore joins any primary stock' AS effect
    FROM sites
    WHERE conveyors > 0
    UNION ALL
    SELECT 'routing_units', 'routings', _row, 'routing_id',
        'This routing treats the ore', 'no treatment takes a day or holds a unit'
    FROM treated
    UNION ALL
    SELECT 'distortions', 'routings', _row, 'routing_id', 'This routing treats the ore', 'it changes no grade'
    FROM treated
    ANTI JOIN ore_distortions USING (routing_id)
)
SELECT 'warning', source, min(_row), field,
    format('{}, but the case has no table {}. So {}.', sign, name, effect),
    format('Add {}. If there is nothing to list, give it with its headings alone.', name)
FROM signs
SEMI JOIN absent_tables USING (name)
GROUP BY name, source, field, sign, effect
