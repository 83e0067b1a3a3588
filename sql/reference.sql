-- The first values of {table}.{column} that are not keys of {parent}: each with the nearest key, and how many there are.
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
