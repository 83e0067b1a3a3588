-- The macros for a mapping file's query over files. Each leaves alone a value that is not text.
CREATE MACRO number(x VARCHAR) AS _parse_number(x), (x) AS x;

-- For TRY_CAST. Text with a digit must still be a number, or 100 kg would drop out of a sum.
CREATE MACRO try_number(x VARCHAR) AS _parse_number(CASE WHEN regexp_matches(x, '\pN') THEN x END), (x) AS x;

CREATE MACRO _iso_date(x VARCHAR) AS
    CASE WHEN NOT regexp_full_match(x, '\d{4}-\d\d-\d\d([ T][\d:.]+)?') THEN _refuse(x, 'date') ELSE x END,
    (x) AS x;

CREATE MACRO _iso_instant(x VARCHAR) AS
    CASE WHEN NOT regexp_full_match(x, '\d{4}-\d\d-\d\d[ T][\d:.]+(Z|[-+][\d:]+)') THEN _refuse(x, 'date') ELSE x END,
    (x) AS x;

-- Words, ISO dates, times like 06:30 and ids with leading zeros sort rightly as text. Other figures do not.
CREATE MACRO _ordered(x VARCHAR) AS
    CASE
        WHEN regexp_matches(x, '^[-+(]?\d[^\pL]*([AP]M)?$|^\d\d?[- ]\pL+\.?[- ]\d\d')
            AND NOT regexp_matches(x, '^\d{4}-\d\d-\d\d|^0\d+$|^\d\d(:\d\d)+$')
            THEN _refuse(x, 'order')
        ELSE x
    END,
    (x) AS x;
