"""Finds what a plan rests on that may not be true: a stale export, and what a roll has had to assume."""

from collections.abc import Iterator

from phosplan.board.attention.entries import Entry, Kind, Link
from phosplan.board.plan_cache import PublishedPlan
from phosplan.board.redaction import without_other_plants
from phosplan.board.run_summaries import summarise_run
from phosplan.tasks.history import PROBLEMS
from phosplan.tasks.ingest import CARRIED_OVER
from phosplan.tasks.replanning.freshness import describe_old_export, is_about_export
from phosplan.tasks.replanning.rollover import ASSUMED_STATE, ASSUMED_STOCKS
from phosplan.tasks.stored_runs import StoredRun

# By the start of the note with which a roll says so, what it has assumed.
_ASSUMED = {
    ASSUMED_STATE: "The export does not say what has happened, so the plant is taken to have followed the last plan.",
    ASSUMED_STOCKS: "The export has no new stocks, so they are taken from the last plan.",
}


def list_doubts(plan: PublishedPlan, plants: list[str]) -> Iterator[Entry]:
    """Yield the warnings of the run that read the plan's export. They still hold after changes on the board."""
    origin, name = summarise_run(plan.run.folder).first_origin(), plan.run.planner.name
    rows = StoredRun(origin.folder).table(PROBLEMS).filter(severity="warning").to_dicts()
    warnings = without_other_plants(rows, plan, plants)
    links = [Link("See the run", name, "history", {"run": origin.id})]

    export = plan.run.carry_over.export
    too_old = describe_old_export(plan.run.case, export) if export else None
    stale = [too_old, *(row["message"] for row in warnings if is_about_export(row["file"], row["message"]))]
    for message in dict.fromkeys(filter(None, stale)):
        yield Entry(Kind.STALE_EXPORT, [name], message, links=links, run=origin.id)

    assumed = [words for note, words in _ASSUMED.items() if note.partition(".")[0] in origin.notes]
    for message in [*assumed, *(row["message"] for row in warnings if row["file"] == CARRIED_OVER)]:
        yield Entry(Kind.ASSUMPTION, [name], message, links=links, run=origin.id)
