-- No product is needed to make itself.
WITH RECURSIVE needs AS (
    SELECT input._row, input.process_id, input.product_id, output.process_id AS supplier
    FROM recipes AS input
    JOIN recipes AS output USING (product_id)
    WHERE input.direction = 'input' AND output.direction = 'output'
),
upstream(process_id, supplier) AS (
    SELECT process_id, supplier FROM needs
    UNION
    SELECT upstream.process_id, needs.supplier FROM upstream JOIN needs ON needs.process_id = upstream.supplier
),
-- Two processes are in one cycle if each is upstream of the other.
cycles AS (
    SELECT one.process_id, array_to_string(min(one.supplier, 12), ', ') AS members
    FROM upstream AS one
    SEMI JOIN upstream AS other ON (other.process_id, other.supplier) = (one.supplier, one.process_id)
    GROUP BY one.process_id
)
SELECT 'error', 'recipes', _row, 'product_id',
    format('The recipe is cyclic: {} takes {}, which is made from its own output (through {}).', process_id, product_id, members),
    'Remove one of these inputs. Enter a recycled stream as a raw material, with its receipts in movements.'
FROM needs
JOIN cycles USING (process_id)
SEMI JOIN upstream ON (upstream.process_id, upstream.supplier) = (needs.supplier, needs.process_id)
