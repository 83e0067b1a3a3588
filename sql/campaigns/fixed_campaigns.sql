-- Fixed campaigns leave each other and the shutdowns room, for their setups and cleanups too.
-- With best_effort, one that meets a shutdown gives way instead.
-- When each fixed campaign occupies each of its facilities. Times are in microseconds: 36e8 is an hour.
WITH held AS (
    SELECT DISTINCT fixed._row, 'the fixed campaign ' || campaign_id AS title, routing_id, facility_id,
        epoch_us(start)::HUGEINT AS opens,
        opens + round(flow_hours * 36e8)::HUGEINT + batches * round(cycle_hours * 36e8)::HUGEINT AS closes,
        round(setup_hours * 36e8)::HUGEINT AS setup, round(cleanup_hours * 36e8)::HUGEINT AS cleanup
    FROM fixed_campaigns AS fixed
    JOIN routings USING (routing_id)
    JOIN routing_facilities USING (routing_id)
),
others AS (
    FROM held
    UNION ALL
    SELECT 0, 'a shutdown', NULL, facility_id, epoch_us(start), epoch_us("end"), 0, 0 FROM maintenance WHERE start < "end"
)
SELECT if(max(other._row) = 0 AND (SELECT bool_or(best_effort) FROM settings), 'warning', 'error'), 'fixed_campaigns', own._row, 'start',
    format('On {}, this overlaps {}, counting setups and cleanups.', min(facility_id), arg_min(other.title, facility_id)),
    'Move one of the two, or correct its batches.'
        || if(max(other._row) = 0, ' With best_effort, the plan moves the campaign, or cuts it if it has begun.', '')
FROM held AS own
JOIN others AS other USING (facility_id)
WHERE other._row < own._row
    AND own.opens < other.closes + if(own.routing_id = other.routing_id, 0, other.cleanup + own.setup)
    AND other.opens < own.closes + if(own.routing_id = other.routing_id, 0, own.cleanup + other.setup)
GROUP BY own._row, other._row = 0
UNION ALL
SELECT 'error', 'fixed_campaigns', fixed._row, 'batches', 'The campaign would take more than 100 years.',
    'Correct its batches.'
FROM fixed_campaigns AS fixed
JOIN routings USING (routing_id)
WHERE batches * cycle_hours > 876000
UNION ALL
SELECT 'warning', 'fixed_campaigns', fixed._row, 'batches',
    format('This is below the min_batches of its routing, {}. It is kept as it is.', min_batches),
    'Correct it if it is a slip.'
FROM fixed_campaigns AS fixed
JOIN routings USING (routing_id)
WHERE batches < min_batches
