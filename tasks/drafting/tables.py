"""Matches a site's exports to a planner's tables."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import SETTINGS_TABLE, ColumnKind, Table
from phosplan.tasks.drafting.columns import USUAL, KnownIds, assign_headings, id_kind, match_columns
from phosplan.tasks.drafting.draft import ColumnMatch, MappingDraft, TableMatch
from phosplan.tasks.drafting.exports import Export
from phosplan.tasks.drafting.vocabulary import table_words
from phosplan.tasks.problems import normalise_name

# An export's score for a table is up to 1 for the columns that the table needs, and these for the rest.
_DECLARED_NAME, _USUAL_NAME, _ALL_HEADINGS_USED, _NEEDED_TABLE = 2.0, 0.5, 0.4, 0.15
_LEAST_SCORE = 0.6
_CLEAR_LEAD = 0.15

Scores = Mapping[tuple[Table, Export], float]


def draft_mapping(planner: Planner, exports: Sequence[Export]) -> MappingDraft:
    """Match each export to at most one of the planner's tables, and its headings to that table's columns."""
    tables = (SETTINGS_TABLE, *planner.inputs)
    scores = {
        (table, export): 0 if _needs_name(table, tables) and not _score_name(table, export) else _score(table, export)
        for table in tables
        for export in exports
    }
    chosen: dict[Table, Export] = {}
    for (table, export), score in sorted(scores.items(), key=lambda each: -each[1]):
        # A second file of orders has all that a stock needs, and is none.
        is_second_best = score <= max(scores[other, export] for other in tables) - _CLEAR_LEAD
        if table.optional and is_second_best and not _score_name(table, export):
            continue
        if score >= _LEAST_SCORE and table not in chosen and export not in chosen.values():
            chosen[table] = export
    matrices = _find_matrices(tables, exports, chosen)
    chosen = {table: export for table, export in chosen.items() if export not in matrices.values()} | matrices
    matches = []
    for table in tables:
        if table in matrices:  # The reader knows a matrix by its headings, so it needs no columns.
            matches.append(TableMatch(table.name, source_pattern(matrices[table], exports)))
        elif table in chosen:
            known = _collect_ids({other: export for other, export in chosen.items() if other != table})
            doubt = _find_doubt(table, chosen, scores)
            matches.append(_match_table(table, chosen[table], exports, known, doubt))
        elif not table.optional:
            matches.append(TableMatch(table.name, None, doubt=f"No file fits. {table.description}"))
    needed = [each.name for each in planner.settings if each.needs_value and each.default is None]
    unused = [export.name for export in exports if export not in chosen.values()]
    return MappingDraft(tuple(matches), tuple(unused), () if SETTINGS_TABLE in chosen else tuple(needed))


def _find_matrices(
    tables: Sequence[Table], exports: Sequence[Export], chosen: Mapping[Table, Export]
) -> dict[Table, Export]:
    """Return each export that is named like a table, and whose headings are mostly ids that the other exports have."""
    found: dict[Table, Export] = {}
    for table, export in ((table, export) for table in tables if table.axes for export in exports):
        if _score_name(table, export) and chosen.get(table, export) is export and export not in found.values():
            known = _collect_ids({other: each for other, each in chosen.items() if each is not export})
            ids = {name for column in table.axes for name in known.get(id_kind(column), ())}
            if 2 * len(ids & {*export.headings}) > len(export.headings) - 1:
                found.setdefault(table, export)
    return found


def _needs_name(table: Table, tables: Sequence[Table]) -> bool:
    """Return whether only its name tells an optional table from a needed one, which has its key and all its columns."""
    return table.optional and any(
        not other.optional and other.key == table.key and {*table.schema} <= {*other.schema} for other in tables
    )


def _score(table: Table, export: Export) -> float:
    """Return how well an export fits a table. An optional table needs its name or most of its columns."""
    assigned = {name: score for name, (_, score) in assign_headings(table, export).items()}
    needed = [column.name for column in table.columns if column.needs_value]
    found, named = sum(assigned.get(name, 0) for name in needed) / len(needed), _score_name(table, export)
    if table.optional and not named and found < 0.7:
        return 0
    used = sum(assigned.values()) / max(len(export.headings), 1)
    return found + named + _ALL_HEADINGS_USED * used + _NEEDED_TABLE * (not table.optional)


def _score_name(table: Table, export: Export) -> float:
    if normalise_name(export.title) == normalise_name(table.name):
        return _DECLARED_NAME
    words = [normalise_name(word) for word in re.split(r"[\W\d_]+", export.title)]
    endings = ["".join(words[at:]) for at in range(len(words))]
    # A word may have a plural, and SAP's own reports start with Z.
    is_named = any(
        ending.removeprefix("z").startswith(word) if len(word) > 5 else {word, f"{word}s"} & {*words}
        for word in table_words(table)
        for ending in endings
    )
    return _USUAL_NAME * is_named


def _find_doubt(table: Table, chosen: Mapping[Table, Export], scores: Scores) -> str | None:
    """Return why it is not sure that a table is in the export chosen for it, or None if it is."""
    export = chosen[table]
    close = [pair for pair, score in scores.items() if score > scores[table, export] - _CLEAR_LEAD]
    for other_table, other in close:
        if other is export and other_table not in chosen:
            return f"This may also be the table {other_table.name}."
        if other_table == table and other not in chosen.values():
            return f"{other.name} fits this table too."
        if other is export and other_table != table and (table, chosen[other_table]) in close:
            return f"This and {chosen[other_table].name} may be the other way round."
    sure = {name for name, (_, score) in assign_headings(table, export).items() if score >= USUAL}
    has_all = all(column.name in sure for column in table.columns if column.needs_value)
    is_most = not table.optional or 2 * len(sure) > len(export.headings)
    return None if _score_name(table, export) or (has_all and is_most) else "Only some of its headings suggest this."


def _collect_ids(chosen: Mapping[Table, Export]) -> KnownIds:
    """Return the values of each kind of id, from the columns whose headings are sure."""
    known: dict[str, set[str]] = defaultdict(set)
    for table, export in chosen.items():
        assigned = assign_headings(table, export)
        for column in table.columns:
            heading, score = assigned.get(column.name, ("", 0))
            if score >= USUAL and column.kind is ColumnKind.TEXT:
                known[id_kind(column)] |= set(export.values[heading])
    return known


def _match_table(
    table: Table, export: Export, exports: Sequence[Export], known: KnownIds, doubt: str | None
) -> TableMatch:
    columns = match_columns(table, export, known)
    used = {heading for each in columns for heading in (each.heading, each.unit_from, each.time_from, each.sign_from)}
    unused = tuple(heading for heading in export.headings if heading not in used)
    notes = tuple(_check_key(table, export, columns))
    return TableMatch(table.name, source_pattern(export, exports), columns, doubt, notes, unused)


def _check_key(table: Table, export: Export, columns: Sequence[ColumnMatch]) -> Iterator[str]:
    """Yield a note if several rows have the same key."""
    headings = [each.heading for each in columns if each.column in table.key and each.heading]
    is_whole = headings and len(headings) >= len(table.required_key) and not table.adds_up
    if is_whole and export.sample.select(headings).drop_nulls().is_duplicated().any():
        yield f"Several rows have the same {' and '.join(headings)}. A query can build a longer key, or sum them."


def source_pattern(export: Export, exports: Sequence[Export]) -> str:
    """Return an export's name for `from`, with * for a date in it, so that the next export is found too."""
    pattern = re.sub(r"(?<!\d)20\d\d[-_.]?\d\d[-_.]?\d\d[-_.T\d]*(?<=\d)", "*", export.name)
    matching = [each for each in exports if fnmatchcase(each.name.casefold(), pattern.casefold())]
    return pattern if matching == [export] else export.name
