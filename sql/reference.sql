-- Selects the first rows whose {table}.{column} is not a key of {parent}, as: row, the most similar key if one is close,
-- and the number of all such rows. Python fills in the names in braces.
WITH strays AS (
    SELECT child._row, child."{column}" AS name, count(*) OVER () AS found
    FROM "{table}" AS child
    ANTI JOIN "{parent}" AS parent ON child."{column}" = parent."{key}"
    WHERE child."{column}" IS NOT NULL
    ORDER BY child._row
    LIMIT {most}
)
SELECT
    strays._row,
    (
        SELECT arg_max("{key}", jaro_winkler_similarity(lower("{key}"), lower(name)))
        FROM "{parent}"
        WHERE jaro_winkler_similarity(lower("{key}"), lower(name)) >= 0.85
    ),
    found
FROM strays
ORDER BY strays._row
