-- Values of {table}.{column} that are not keys of {parent}, each with the nearest key.
SELECT
    child._row,
    (
        SELECT arg_max("{key}", jaro_winkler_similarity(lower("{key}"), lower(child."{column}")))
        FROM "{parent}"
        WHERE jaro_winkler_similarity(lower("{key}"), lower(child."{column}")) >= 0.85
    )
FROM "{table}" AS child
ANTI JOIN "{parent}" AS parent ON child."{column}" = parent."{key}"
WHERE child."{column}" IS NOT NULL
