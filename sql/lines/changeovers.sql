-- Every changeover that could occur is given, forbidden, or has a default.
WITH ordered AS (
    -- A line_id of NULL stands for any line of the type.
    SELECT min(routings._row) AS _row, routings.line_type, orders.line_id, product_id
    FROM orders
    JOIN routings USING (product_id)
    SEMI JOIN lines ON lines.line_type = routings.line_type AND coalesce(orders.line_id, lines.line_id) = lines.line_id
    WHERE quantity IS DISTINCT FROM 0
    GROUP BY ALL
),
-- The products that can precede an order on a line: those of other orders, and of the work in progress.
earlier AS (
    SELECT line_type, line_id, product_id FROM ordered
    UNION
    SELECT line_type, line_id, product_id
    FROM in_progress JOIN lines USING (line_id) SEMI JOIN routings USING (line_type, product_id)
),
pairs AS (
    SELECT DISTINCT ordered._row, line_type, earlier.product_id AS from_product, ordered.product_id AS to_product
    FROM earlier
    JOIN ordered USING (line_type)
    WHERE earlier.product_id != ordered.product_id AND coalesce(earlier.line_id = ordered.line_id, true)
),
-- The pairs with no changeover by product or by family, no ban, and no default.
missing AS (
    SELECT pairs.*
    FROM pairs
    ANTI JOIN changeovers USING (line_type, from_product, to_product)
    ANTI JOIN forbidden_changeovers AS here USING (line_type, from_product, to_product)
    ANTI JOIN (FROM forbidden_changeovers WHERE line_type IS NULL) AS everywhere USING (from_product, to_product)
    LEFT JOIN products AS source ON source.product_id = pairs.from_product
    LEFT JOIN products AS target ON target.product_id = pairs.to_product
    ANTI JOIN family_changeovers AS families
        ON families.line_type = pairs.line_type AND from_family = source.family_id AND to_family = target.family_id
    WHERE EXISTS (FROM settings WHERE default_changeover_hours IS NULL OR default_changeover_cost IS NULL)
),
by_routing AS (
    SELECT _row, line_type, to_product, count(*) AS size, min(from_product, 5) AS sources,
        row_number() OVER (ORDER BY _row) AS place
    FROM missing
    GROUP BY _row, line_type, to_product
)
SELECT 'error', 'routings', _row, 'product_id',
    format(
        'Line type {} has no changeover to {} from {}{}.',
        line_type, to_product, array_to_string(sources, ', '), if(size > 5, format(' and {:,} more', size - 5), '')
    ),
    'Add it to changeovers, family_changeovers or forbidden_changeovers, '
    || 'or set both default_changeover_hours and default_changeover_cost.'
FROM by_routing
WHERE place <= 10
UNION ALL
SELECT 'error', 'settings', _row,
    if(default_changeover_hours IS NULL, 'default_changeover_hours', 'default_changeover_cost'),
    format('This is empty, and {:,} changeovers are missing in all. Only the first are listed.', total),
    'Complete the changeovers, or set both default_changeover_hours and default_changeover_cost.'
FROM settings, (SELECT sum(size)::BIGINT AS total FROM by_routing HAVING count(*) > 10)
