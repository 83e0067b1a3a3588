-- Every line type, product, family and item that a table names is known.
-- Each column in `named` must hold a name of a certain kind. `known` lists the valid names of each kind.
WITH known AS (
    SELECT 'installed' AS kind, line_type AS name FROM lines
    UNION SELECT 'routed', line_type FROM routings
    UNION SELECT 'type', line_type FROM lines
    UNION SELECT 'type', line_type FROM routings
    UNION SELECT 'product', product_id FROM routings
    UNION SELECT 'family', family_id FROM products
    UNION SELECT 'item', product_id FROM routings
    UNION SELECT 'item', material_id FROM consumption
    -- A product that is no longer made still takes room in its family's storage.
    UNION SELECT 'stock', product_id FROM products
    UNION SELECT 'stock', product_id FROM routings
    UNION SELECT 'stock', material_id FROM consumption
    UNION SELECT 'stock', product_id FROM cargoes
    UNION SELECT 'item', item_id FROM inventory
),
wording(kind, fault, cure) AS (
    VALUES
        ('installed', 'No line is of this type', 'add such a line to lines'),
        ('routed', 'This type has no routing', 'add what it makes to routings'),
        ('type', 'This type is in neither lines nor routings', 'remove the row'),
        ('product', 'No routing makes this product', 'remove the row'),
        ('family', 'No product is of this family', 'list its products in products'),
        ('item', 'This product is neither made, used nor in stock', 'remove the row'),
        ('stock', 'This is neither a product nor a material', 'remove the row')
),
named(source, field, kind, name, _row) AS (
    SELECT 'lines', 'line_type', 'routed', line_type, _row FROM lines
    UNION ALL SELECT 'routings', 'line_type', 'installed', line_type, _row FROM routings
    UNION ALL SELECT 'products', 'product_id', 'item', product_id, _row FROM products
    UNION ALL SELECT 'changeovers', 'line_type', 'type', line_type, _row FROM changeovers
    UNION ALL SELECT 'changeovers', 'from_product', 'product', from_product, _row FROM changeovers
    UNION ALL SELECT 'changeovers', 'to_product', 'product', to_product, _row FROM changeovers
    UNION ALL SELECT 'family_changeovers', 'line_type', 'type', line_type, _row FROM family_changeovers
    UNION ALL SELECT 'family_changeovers', 'from_family', 'family', from_family, _row FROM family_changeovers
    UNION ALL SELECT 'family_changeovers', 'to_family', 'family', to_family, _row FROM family_changeovers
    UNION ALL SELECT 'forbidden_changeovers', 'line_type', 'type', line_type, _row FROM forbidden_changeovers
    UNION ALL SELECT 'forbidden_changeovers', 'from_product', 'product', from_product, _row FROM forbidden_changeovers
    UNION ALL SELECT 'forbidden_changeovers', 'to_product', 'product', to_product, _row FROM forbidden_changeovers
    UNION ALL SELECT 'consumption', 'line_type', 'type', line_type, _row FROM consumption
    UNION ALL SELECT 'consumption', 'product_id', 'product', product_id, _row FROM consumption
    UNION ALL SELECT 'inventory', 'item_id', 'stock', item_id, _row FROM inventory
    UNION ALL SELECT 'movements', 'item_id', 'stock', item_id, _row FROM movements
    UNION ALL SELECT 'conversions', 'material_id', 'stock', material_id, _row FROM conversions
    UNION ALL SELECT 'storage_areas', 'family_id', 'family', family_id, _row FROM storage_areas
),
strays AS (
    SELECT source, field, kind, name, min(_row) AS _row, count(*) AS size
    FROM named
    ANTI JOIN known USING (kind, name)
    WHERE name IS NOT NULL
    GROUP BY ALL
),
-- A material with no stock rows is unlimited, so the stock of an unknown item may be that material's, misnamed.
unlimited AS (
    SELECT min(material_id) AS name
    FROM consumption
    ANTI JOIN inventory ON inventory.item_id = material_id
    ANTI JOIN movements ON movements.item_id = material_id
),
suspected AS (
    SELECT strays.*, coalesce(
        (SELECT min(known.name) FROM known WHERE known.kind = strays.kind AND is_slip(strays.name, known.name)),
        (SELECT name FROM unlimited WHERE strays.kind = 'stock')
    ) AS meant
    FROM strays
)
SELECT
    -- Skipping a forbidden changeover or a storage area would drop a constraint, so that is always an error.
    if(meant IS NOT NULL OR source IN ('forbidden_changeovers', 'storage_areas'), 'error', 'warning'),
    source, _row, field,
    format('{}, so the plan would take no account of this row{}.', fault, more_rows(size)),
    format('Correct it{}, or {}.', coalesce(' (to ' || meant || '?)', ''), cure)
FROM suspected
JOIN wording USING (kind)
