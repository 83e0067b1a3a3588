-- Selects the first rows whose {table}.{column} is not among the known keys, as: row, the most similar key if one is
-- close, and the number of all such rows. Python fills in the names in braces, and the query of the keys.
WITH known AS ({keys}),
strays AS (
    SELECT child._row, child."{column}" AS name, count(*) OVER () AS found
    FROM "{table}" AS child
    ANTI JOIN known ON child."{column}" = known.id
    WHERE child."{column}" IS NOT NULL
    ORDER BY child._row
    LIMIT {most}
)
SELECT
    strays._row,
    (
        SELECT arg_max(id, jaro_winkler_similarity(lower(id), lower(name)))
        FROM known
        WHERE jaro_winkler_similarity(lower(id), lower(name)) >= 0.85 OR is_swap(name, id)
    ),
    found
FROM strays
ORDER BY strays._row
