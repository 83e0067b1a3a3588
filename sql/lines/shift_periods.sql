-- Shifts start and end on the boundaries of periods.
WITH horizon AS (
    SELECT period_minutes AS period, try(timezone(timezone, horizon_start)) AS opens,
        least(minutes_between(horizon_start, horizon_end), 7 * 1440) // 1 AS minutes
    FROM settings
    WHERE period_minutes > 0
),
-- The shifts of the first week, in minutes from the start of the horizon.
spans AS (
    SELECT shifts._row, line_id, period,
        minutes_between(opens, day + start::TIME) AS starts_at,
        minutes_between(opens, day + "end"::TIME) + if("end" <= start, 1440, 0) AS ends_at,
        floor(minutes / period) * period AS closes_at
    FROM shifts, horizon, range(-1, 8) AS days(number), LATERAL (SELECT opens::DATE + number::INTEGER AS day)
    WHERE weekday = lower(strftime(day, '%a')) AND ends_at > 0 AND starts_at < closes_at
),
-- Shifts that touch or overlap cover a period together, so they are joined.
marked AS (
    SELECT *, coalesce(starts_at > max(ends_at) OVER earlier, true) AS is_first
    FROM spans
    WINDOW earlier AS (
        PARTITION BY line_id ORDER BY starts_at, _row ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
joined AS (
    SELECT period, arg_min(_row, starts_at) AS first_row, arg_max(_row, ends_at) AS last_row, line_id,
        greatest(min(starts_at), 0) AS starts, least(max(ends_at), max(closes_at)) AS ends,
        ends - starts - greatest(floor(ends / period) - ceil(starts / period), 0) * period AS lost
    FROM (SELECT *, sum(is_first::INTEGER) OVER (PARTITION BY line_id ORDER BY starts_at) AS block FROM marked)
    GROUP BY line_id, block, period
),
losses AS (
    SELECT line_id, period, sum(lost) AS lost, sum(ends - starts) AS worked,
        min((if(starts % period > 0, first_row, last_row), if(starts % period > 0, 'start', 'end')))
            FILTER (lost > 0) AS place,
        list(gcd(gcd(starts::BIGINT, ends::BIGINT), period)) AS divisors
    FROM joined
    GROUP BY line_id, period
)
SELECT 'warning', 'shifts', place[1], place[2],
    format(
        'This is not on the boundary of a period of {} minutes, and a line works only in whole periods. '
        || 'So {} {:g} of the {:g} hours of shifts in the first week.',
        period, coalesce(line_id || ' loses', 'the lines lose'), round(lost / 60, 2), round(worked / 60, 2)
    ),
    format(
        'Set period_minutes to {}, or move the shifts or horizon_start.',
        (SELECT list_reduce(flatten(list(divisors)), lambda one, other: gcd(one, other)) FROM losses)
    )
FROM losses
WHERE lost > 0
