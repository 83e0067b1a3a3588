-- What the rules share.

-- For a problem that is shown at the first of several rows.
CREATE TEMP MACRO more_rows(size) AS if(size > 1, format(', nor {:,} more like it', size - 1), '');

CREATE TEMP MACRO minutes_between(earlier, later) AS (epoch_us(later) - epoch_us(earlier)) / 6e7;

CREATE TEMP MACRO letters(name) AS regexp_replace(lower(strip_accents(name)), '[^\pL]', '', 'g');

CREATE TEMP MACRO digits(name) AS ltrim(regexp_replace(name, '\D', '', 'g'), '0');

-- Whether one name is the other mistyped. 7 is a slip for 07, but NPK-9 is none for NPK-1, nor MAP for DAP.
CREATE TEMP MACRO is_slip(written, known) AS CASE
    WHEN digits(written) != digits(known) THEN false
    ELSE damerau_levenshtein(letters(written), letters(known)) <= least(length(letters(known)) // 4, 2)
END;

-- For the limits on size. More periods than these have a rule of their own.
CREATE TEMP MACRO period_count(opens, closes, minutes) AS
    least(coalesce(floor(minutes_between(opens, closes) / greatest(minutes, 1)), 0), 100000);
