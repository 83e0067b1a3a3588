-- A co-product goes from one calcined order to one order that is not calcined.
-- For each order: whether it may take a routing that calcines, and whether it may take one that does not.
WITH ways AS (
    SELECT orders._row, order_id, coproduct_of,
        bool_or(calcination.routing_id IS NOT NULL) AS can_calcine,
        bool_or(calcination.routing_id IS NULL) AS can_do_without
    FROM orders
    JOIN product_routings USING (product_id)
    LEFT JOIN calcination ON calcination.routing_id = product_routings.routing_id
    WHERE orders.routing_id IS NULL OR orders.routing_id = product_routings.routing_id
    GROUP BY ALL
)
SELECT 'error', 'orders', receiver._row, 'coproduct_of',
    CASE
        WHEN receiver.order_id = giver.order_id THEN 'An order cannot receive its own co-product.'
        WHEN NOT giver.can_calcine THEN 'That order has no calcining routing, so it has no co-product.'
        WHEN giver.coproduct_of IS NOT NULL THEN 'That order receives a co-product itself.'
        ELSE 'This order can only be calcined, so it cannot receive a co-product.'
    END,
    'Fill coproduct_of on the receiving order only, with the id of the calcined order.'
FROM ways AS receiver
JOIN ways AS giver ON receiver.coproduct_of = giver.order_id
WHERE NOT giver.can_calcine OR giver.coproduct_of IS NOT NULL OR NOT receiver.can_do_without
UNION ALL
SELECT 'error', 'orders', _row, 'coproduct_of',
    'Several orders receive the co-product of this order.',
    'Keep the link on one of them.'
FROM orders
WHERE coproduct_of IS NOT NULL
QUALIFY count(*) OVER (PARTITION BY coproduct_of) > 1
UNION ALL
SELECT 'warning', 'orders', _row, 'order_id',
    'No order receives the co-product of this order, so the plan leaves it unused.',
    'Name this order in coproduct_of of the order that should receive it.'
FROM ways
ANTI JOIN orders ON orders.coproduct_of = ways.order_id
WHERE NOT can_do_without
