-- No stock, supplier or frozen zone is lost to a slip in its name.
-- An unknown name is an error only if it looks like a known one mistyped. unused.sql warns of the others.
WITH known AS (SELECT product_id AS name FROM recipes UNION SELECT product_id FROM orders),
named(source, field, name, _row) AS (
    SELECT 'inventory', 'item_id', item_id, _row FROM inventory
    UNION ALL SELECT 'movements', 'item_id', item_id, _row FROM movements
    UNION ALL SELECT 'suppliers', 'item_id', item_id, _row FROM suppliers
    UNION ALL SELECT 'frozen_zones', 'product_id', product_id, _row FROM frozen_zones
),
strays AS (SELECT source, field, name, min(_row) AS _row FROM named ANTI JOIN known USING (name) GROUP BY ALL)
SELECT 'error', source, _row, field, 'No recipe and no order names this item.',
    format('Correct it (to {}?), or remove the row.', min(known.name))
FROM strays
JOIN known ON digits(strays.name) = digits(known.name) AND is_slip(strays.name, known.name)
GROUP BY source, _row, field
