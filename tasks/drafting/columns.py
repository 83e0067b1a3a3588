"""Matches the headings of one export to the columns of one declared table, by their names and their values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cache

from phosplan.models.core.tables import Column, ColumnKind, Table
from phosplan.tasks.drafting.draft import ColumnMatch
from phosplan.tasks.drafting.exports import Export
from phosplan.tasks.drafting.vocabulary import choice_codes, column_names, entry_of
from phosplan.tasks.problems import match_name, normalise_name
from phosplan.tasks.values.units import conversion_factor

# How well a heading fits a column. A match is sure only from USUAL up.
DECLARED, USUAL, GENERAL, SIMILAR = 1.0, 0.9, 0.6, 0.4
_DOUBTS = {GENERAL: "The heading may mean something else.", SIMILAR: "The heading is only similar."}
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_NUMBER_WORD = re.compile(r"(?i)^(n°|no\.?|num[ée]ro|code)\s+(de |d')?|[\s-](no|nr|number|code|id)\.?$")
_FIGURES = (ColumnKind.NUMBER, ColumnKind.INTEGER, ColumnKind.DATE, ColumnKind.INSTANT, ColumnKind.TIME)
# SAP's fields for a date, each with the one for its time of day.
_SAP_TIMES = {
    "gltrp": "gluzp",
    "gstrp": "gsuzp",
    "ausvn": "auztv",
    "ausbs": "auztb",
    "dpreg": "upreg",
    "edatu": "ezeit",
}
_MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?$")  # a date alone, as a workbook or a database stores it
_DATE_OR_TIME = re.compile(r"date(?:de)?|datum|termin|time|heure(?:de)?|uhrzeit|zeit")

KnownIds = Mapping[str, set[str]]  # by declared column, such as product_id, the values that other exports have for it


def score_heading(table: Table, column: Column, export: Export, heading: str) -> float:
    """Return how well a heading fits a declared column, from 0 to 1. Values of another type make it unsure at best."""
    score = _score_name(table, column.name, heading)
    if score and not export.fits(heading, column.kind):
        return SIMILAR if score == DECLARED or (score == USUAL and not column.optional) else 0
    return score


def _score_name(table: Table, column: str, heading: str) -> float:
    return _score_entry(entry_of(table), column, heading)


@cache
def _score_entry(table: str, column: str, heading: str) -> float:
    bare, usual = _BRACKETS.sub("", heading), column_names(table, column)
    if normalise_name(column) in (normalise_name(heading), normalise_name(bare)):
        return DECLARED
    # SAP may put a field's table before it, as in AFKO-GAMNG, and Odoo a path, as in Product/Internal Reference.
    path = re.sub(r"^[A-Z]{4}[-~.]", "", bare).split("/")
    if len(path) > 1 and normalise_name(path[-1]) in ("id", "name", "nom", "displayname"):
        path.pop()
    spelt_out = re.sub(r"(?i)\bqty\b", "quantity", re.sub(r"(?i)\bqt[ée]\b", "quantité", bare))
    without_number = _NUMBER_WORD.sub("", bare) if column.endswith("_id") else bare
    for name in map(normalise_name, (heading, bare, path[-1], spelt_out, without_number)):
        if name in usual or name == normalise_name(column):
            return USUAL if usual.get(name, True) else GENERAL
    name = normalise_name(bare)
    known = (each for each in (normalise_name(column), *usual) if len(each) > 4 and usual.get(each, True))
    return SIMILAR * any(each in name or SequenceMatcher(None, each, name).ratio() > 0.85 for each in known)


def assign_headings(table: Table, export: Export) -> dict[str, tuple[str, float]]:
    """Return the best heading and its score for each column that has one by name. No heading is given twice."""
    scored = [
        (score_heading(table, column, export, heading), not column.optional, column.name, heading)
        for column in table.columns
        for heading in export.headings
    ]
    assigned: dict[str, tuple[str, float]] = {}
    for score, is_needed, name, heading in sorted(scored, key=lambda each: each[:2], reverse=True):
        is_free = name not in assigned and all(heading != taken for taken, _ in assigned.values())
        if is_free and score and (is_needed or score > SIMILAR or _score_name(table, name, heading) == DECLARED):
            assigned[name] = heading, score
    return assigned


def match_columns(table: Table, export: Export, known: KnownIds) -> tuple[ColumnMatch, ...]:
    """Return a match for each column that the table needs, and for each optional one that the export has."""
    assigned = assign_headings(table, export)
    free = [each for each in export.headings if all(each != heading for heading, _ in assigned.values())]
    matches = {}
    for column in table.columns:
        if column.name in assigned:
            match = _judge(table, column, export, *assigned[column.name], free, known)
            matches[column.name] = _add_details(match, table, column, export, free)
    for match in matches.values():
        free = [each for each in free if each not in (match.heading, match.unit_from, match.time_from, match.sign_from)]
    for column in table.columns:
        if column.name not in matches and not column.optional:
            matches[column.name] = match = _match_by_values(column, export, free, known)
            free = [each for each in free if each != match.heading]
    return tuple(matches[name] for name in table.schema if name in matches)


def _judge(
    table: Table, column: Column, export: Export, heading: str, score: float, free: Sequence[str], known: KnownIds
) -> ColumnMatch:
    """Return the match of a heading that was found by name, with any reason to doubt it."""
    rivals = [each for each in free if score_heading(table, column, export, each) == score]
    confirmed = [each for each in (heading, *rivals) if _holds_known_ids(column, export, each, known)]
    if not export.fits(heading, column.kind):
        doubt = f"Its values, such as '{export.values[heading][0]}', are not of the type {column.kind}."
    elif len(confirmed) == 1:
        return ColumnMatch(column.name, confirmed[0])
    elif rivals:
        doubt = "Several headings fit."
    else:
        return ColumnMatch(column.name, heading, _DOUBTS.get(score))
    return ColumnMatch(column.name, heading, doubt, tuple(rivals))


def _holds_known_ids(column: Column, export: Export, heading: str, known: KnownIds) -> bool:
    """Return whether most values under a heading are ids that other exports have for such a column."""
    values = set(export.values[heading])
    return 2 * len(values & known.get(id_kind(column), set())) > len(values)


def id_kind(column: Column) -> str:
    """Return the name under which the values of a column are known, which is product_id for from_product too."""
    return "product_id" if column.name in ("item_id", "from_product", "to_product") else column.name


def _match_by_values(column: Column, export: Export, free: Sequence[str], known: KnownIds) -> ColumnMatch:
    """Match a column for which no heading has a known name. Values alone are never sure."""
    filled = [each for each in free if export.values[each]]
    if column.choices:
        fitting = [each for each in filled if None not in _translate_codes(column, export.values[each]).values()]
    elif column.kind in _FIGURES:
        fitting = [each for each in filled if export.fits(each, column.kind, strictly=True)]
    else:
        fitting = [each for each in filled if _holds_known_ids(column, export, each, known)]
        texts = [each for each in filled if not any(export.fits(each, kind, strictly=True) for kind in _FIGURES)]
        fitting = fitting or (texts if column.needs_value and id_kind(column) not in known else [])
    if fitting:
        return ColumnMatch(column.name, fitting[0], "Only its values suggest this.", tuple(fitting[1:]))
    return ColumnMatch(column.name, None, f"No heading fits. {column.description}" if column.needs_value else None)


def _add_details(match: ColumnMatch, table: Table, column: Column, export: Export, free: Sequence[str]) -> ColumnMatch:
    """Add what else is needed to read a column: its codes, its time of day, or its unit and sign."""
    assert match.heading
    if column.choices and column.kind is ColumnKind.TEXT:
        return _add_codes(match, column, export.values[match.heading])
    if column.kind is ColumnKind.INSTANT:
        return _add_time(match, export, free)
    if column.kind is not ColumnKind.NUMBER:
        return match
    if column.name == "quantity" and column.at_least is None and column.above is None:
        for heading in _headings_of("(sign)", table, export):
            is_known = set(export.values[heading]) <= {"S", "H"}
            doubt = None if is_known else f"{heading} may give its sign, but its codes are not S and H."
            match = replace(match, sign_from=heading if is_known else None, doubt=match.doubt or doubt)
    return _add_unit(match, table, column, export)


def _headings_of(role: str, table: Table, export: Export) -> Iterator[str]:
    return (each for each in export.headings if _score_name(table, role, each) >= USUAL)


def _add_unit(match: ColumnMatch, table: Table, column: Column, export: Export) -> ColumnMatch:
    if (brackets := _BRACKETS.search(match.heading or "")) and conversion_factor(brackets[1], column):
        return replace(match, unit=brackets[1])
    headings = [*_headings_of("(unit)", table, export)]
    fitting = [each for each in headings if all(conversion_factor(unit, column) for unit in set(export.values[each]))]
    if len(fitting) == 1:
        return replace(match, unit_from=fitting[0])
    if fitting or (headings and conversion_factor("t", column)):
        doubt = f"Its unit may be in {' or '.join(headings)}, which has {export.values[(fitting or headings)[0]][:1]}."
        return replace(match, unit_from=(fitting or headings)[0], doubt=match.doubt or doubt)
    is_renamed = _score_name(table, column.name, match.heading or "") < DECLARED
    if is_renamed and column.unit in ("h", "min", "t/h", "per min"):
        return replace(match, unit=None, doubt=match.doubt or f"Check that it is in the unit {column.unit}.")
    if is_renamed and column.name == "demurrage_per_hour":
        return replace(
            match, doubt=match.doubt or "Check that it is for an hour. Demurrage is often quoted by the day."
        )
    return match


def _add_time(match: ColumnMatch, export: Export, free: Sequence[str]) -> ColumnMatch:
    """Find the column with the time of day for a column of dates, as Start time is for Start date."""
    times = [each for each in free if export.fits(each, ColumnKind.TIME, strictly=True)]
    if not times or any(":" in value and not _MIDNIGHT.search(value) for value in export.values[match.heading or ""]):
        return match
    date = normalise_name(match.heading or "")
    for heading in times:
        name = normalise_name(heading)
        if _SAP_TIMES.get(date[-5:]) == name[-5:] or _DATE_OR_TIME.sub("", date) == _DATE_OR_TIME.sub("", name):
            return replace(match, time_from=heading)
    return replace(match, time_from=times[0], doubt=match.doubt or f"{times[0]} may hold its time of day.")


def _add_codes(match: ColumnMatch, column: Column, values: Sequence[str]) -> ColumnMatch:
    meanings = _translate_codes(column, values)
    unknown = ", ".join([value for value, choice in meanings.items() if choice is None][:8])
    doubt = f"Add codes that say what these mean ({' or '.join(map(str, column.choices))}): {unknown}."
    codes = {value: choice for value, choice in meanings.items() if choice and not match_name(value, [choice])}
    return replace(match, codes=codes, doubt=match.doubt or (doubt if unknown else None))


def _translate_codes(column: Column, values: Sequence[str]) -> dict[str, str | None]:
    """Return the choice that each different value stands for, or None where that is not known."""
    choices = [str(choice) for choice in column.choices]
    words = {code: choice for choice in choices for code in (normalise_name(choice), *choice_codes(choice))}
    words |= {normalise_name(word): choice for word, choice in column.synonyms}
    return {value: words.get(normalise_name(value)) for value in dict.fromkeys(values)}
