-- Defines the macros that the validation rules and the size queries share.

-- Ends the message of a problem that is shown only at the first of `size` rows, by counting the others.
CREATE TEMP MACRO more_rows(size) AS if(size > 1, format(', nor {:,} more like it', size - 1), '');

CREATE TEMP MACRO minutes_between(earlier, later) AS (epoch_us(later) - epoch_us(earlier)) / 6e7;

-- Returns only the letters of a name, in lower case and without accents.
CREATE TEMP MACRO letters(name) AS regexp_replace(lower(strip_accents(name)), '[^\pL]', '', 'g');

-- Returns only the digits of a name, without leading zeros.
CREATE TEMP MACRO digits(name) AS ltrim(regexp_replace(name, '\D', '', 'g'), '0');

-- Returns whether one name is probably the other mistyped. 7 matches 07, but NPK-9 does not match NPK-1, nor MAP DAP.
CREATE TEMP MACRO is_slip(written, known) AS CASE
    WHEN digits(written) != digits(known) THEN false
    ELSE damerau_levenshtein(letters(written), letters(known)) <= least(length(letters(known)) // 4, 2)
END;

-- Returns whether two names differ only in that two neighbouring letters are swapped, as DPA and DAP do.
CREATE TEMP MACRO is_swap(written, known) AS
    digits(written) = digits(known)
    AND damerau_levenshtein(lower(written), lower(known)) = 1
    AND levenshtein(lower(written), lower(known)) = 2;

-- Begins the advice on an unknown name with "Did you mean DAP? ", if one of a list of names is probably meant.
CREATE TEMP MACRO did_you_mean(written, names) AS coalesce((
    SELECT 'Did you mean ' || min(candidate) || '? '
    FROM (SELECT DISTINCT unnest(names) AS candidate)
    WHERE digits(written) = digits(candidate) AND (is_slip(written, candidate) OR is_swap(written, candidate))
), '');

-- Counts a horizon's periods for the size queries. The count is capped, since periods/horizon.sql reports a larger one.
CREATE TEMP MACRO period_count(opens, closes, minutes) AS
    least(coalesce(floor(minutes_between(opens, closes) / greatest(minutes, 1)), 0), 100000);
