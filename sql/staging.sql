-- Text to typed values. Each macro gives NULL for text that it cannot read without guessing:
-- a plain cast would take 'inf' and '1_000', and round '2.5' to an integer.
CREATE TEMP MACRO as_text(cell) AS cell;

CREATE TEMP MACRO as_number(cell) AS CASE
    WHEN regexp_full_match(cell, '[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?') AND abs(TRY_CAST(cell AS DOUBLE)) < 1e12
    THEN TRY_CAST(cell AS DOUBLE)
END;

CREATE TEMP MACRO as_integer(cell) AS CASE
    WHEN as_number(cell) = round(as_number(cell)) THEN CAST(as_number(cell) AS BIGINT)
END;

-- Workbooks and databases write a date as its midnight.
CREATE TEMP MACRO as_date(cell) AS CASE
    WHEN regexp_full_match(cell, '[1-9]\d{3}-\d\d?-\d\d?([ T]00:00(:00(\.0+)?)?)?')
    THEN TRY_CAST(regexp_extract(cell, '^[\d-]+') AS DATE)
END;

-- Instants arrive typed, because reading them takes the plant's time zone.
CREATE TEMP MACRO as_instant(cell) AS cell;

CREATE TEMP MACRO as_time(cell) AS CASE
    WHEN regexp_full_match(cell, '24:00(:00(\.0+)?)?') THEN TIME '00:00'
    WHEN regexp_full_match(cell, '([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?') THEN TRY_CAST(cell AS TIME)
END;
