"""Publishes an explanation beside the runs, in explanations/RUN_ID, and applies one of its offers."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.edits import Edit, apply_edits
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import Solution
from phosplan.tasks import output_folder
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.record import REPORT_FILE
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.replanning.explaining import ExplanationResult
from phosplan.tasks.replanning.previews import preview_folder, read_preview
from phosplan.tasks.report.page import render_template
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_formats import StoredOffer, StoredOffers, edits_from_json, edits_to_json
from phosplan.tasks.stored_runs import FORMAT_VERSION, StoredRun

_OFFERS = "offers.json"


def publish_explanation(findings: ExplanationResult, out: Path) -> dict[str, Any]:
    """Write an explanation in place of any earlier one of its run, and return what `--json` prints."""
    run, tables = findings.run, findings.tables
    final = output_folder.explanation_folder(out, run.id)
    with output_folder.staging_folder(out) as folder:
        for name, frame in tables.items():
            write_parquet(frame, run.id, folder / f"{name}.parquet")
        for number, offer in enumerate(findings.offers, 1):
            (folder / f"offer-{number}").mkdir()
            for name, frame in offer.solution.tables.items():
                write_parquet(frame, run.id, folder / f"offer-{number}" / f"{name}.parquet")
        offers = [
            StoredOffer(words=[each.instruction for each in offer.changes], edits=edits_to_json(offer.edits))
            for offer in findings.offers
        ]
        stored = StoredOffers(format_version=FORMAT_VERSION, message=findings.message, offers=offers)
        (folder / _OFFERS).write_text(json.dumps(stored), encoding="utf-8")
        (folder / REPORT_FILE).write_text(
            render_template("explanation.html", None, findings=findings, **tables), encoding="utf-8"
        )
        output_folder.replace_folder(out, folder, final)
    return {
        "run_id": run.id,
        "planner": run.planner.name,
        "status": findings.status.value,
        "message": findings.message,
        **{name: frame.to_dicts() for name, frame in tables.items()},
        "tables": {name: str(final / f"{name}.parquet") for name in tables},
        "report": str(final / REPORT_FILE),
    }


def read_offers(out: Path, run: StoredRun) -> StoredOffers | None:
    """Return the stored explanation of a run, or None if it has none."""
    try:
        stored: StoredOffers = json.loads((output_folder.explanation_folder(out, run.id) / _OFFERS).read_text("utf-8"))
    except FileNotFoundError:
        return None
    return stored


def require_offer(out: Path, run: StoredRun, number: int) -> StoredOffer:
    """Return the offer that has this number, counted from 1, or raise a `UsageError`."""
    if (stored := read_offers(out, run)) is None:
        raise UsageError(f"The run {run.id} has no offers yet. Run `phosplan explain {run.id}` first.")
    if not 1 <= number <= len(offers := stored["offers"]):
        raise UsageError(f"The run {run.id} has {len(offers)} offers, and no offer {number}.")
    return offers[number - 1]


def require_preview(out: Path, run: StoredRun, number: int, preview_id: str) -> None:
    """Raise a `UsageError` unless this is the preview that `offer_request` would publish."""
    preview = read_preview(out, run, number, require_offer(out, run, number))
    if preview is None or preview["id"] != preview_id:
        raise UsageError("That preview has been replaced meanwhile. Look at the repair again before you apply it.")


def offer_request(out: Path, run: StoredRun, number: int, **options: Any) -> RunRequest:
    """Return the run that makes the changes of an offer. If the offer has been previewed, it publishes that plan."""
    offer = require_offer(out, run, number)
    if read_preview(out, run, number, offer) is None:
        return solving_request(out, run, number, **options)
    edits = edits_from_json(run.planner, offer["edits"])
    previewed = _read_solution(run, edits, preview_folder(out, run, number))
    solution = replace(previewed, solver="search", solver_reason="It is the plan that was previewed.")
    note = _note(offer)
    return derived_run_request(run, out, edits, note, solution=solution, minimises_changes=True, **options)


def solving_request(out: Path, run: StoredRun, number: int, **options: Any) -> RunRequest:
    """Return the run that solves the case with the changes of an offer, keeping to the latest plan as a roll does.

    It falls back on the plan that came with the offer.
    """
    offer = require_offer(out, run, number)
    edits = edits_from_json(run.planner, offer["edits"])
    fallback = _read_solution(run, edits, output_folder.explanation_folder(out, run.id) / f"offer-{number}")
    note = _note(offer)
    return derived_run_request(run, out, edits, note, fallback=fallback, minimises_changes=True, **options)


def _read_solution(run: StoredRun, edits: Sequence[Edit], folder: Path) -> Solution:
    """Build the plan of the run's edited case from the result tables in a folder."""
    files = {table: folder / f"{table.name}.parquet" for table in run.planner.results}
    tables = {
        table.name: table.conform(pl.read_parquet(file, glob=False)) for table, file in files.items() if file.exists()
    }
    return run.planner.replanner.evaluate_decisions(apply_edits(run.case, edits), tables)


def _note(offer: StoredOffer) -> str:
    return f"A repair was applied: {'. '.join(offer['words']) or 'no change'}."
