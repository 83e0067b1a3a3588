"""Publishes an explanation beside the runs, in explanations/RUN_ID, and applies one of its offers."""

import json
import shutil
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.edits import apply_edits
from phosplan.models.core.errors import UsageError
from phosplan.tasks import output_folder
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.record import REPORT_FILE
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.replanning.explaining import ExplanationResult
from phosplan.tasks.report.page import render_template
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_formats import StoredOffer, StoredOffers, edits_from_json, edits_to_json
from phosplan.tasks.stored_runs import FORMAT_VERSION, StoredRun

_OFFERS = "offers.json"


def publish_explanation(findings: ExplanationResult, out: Path) -> dict[str, Any]:
    """Write an explanation in place of any earlier one of its run, and return what `--json` prints."""
    run, tables = findings.run, {"repairs": findings.repairs, "savings": findings.savings}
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
        with output_folder.lock_output(out):
            final.parent.mkdir(exist_ok=True)
            shutil.rmtree(final, ignore_errors=True)
            folder.rename(final)
    return {
        "run_id": run.id,
        "planner": run.planner.name,
        "status": findings.status.value,
        "message": findings.message,
        **{name: frame.to_dicts() for name, frame in tables.items()},
        "tables": {name: str(final / f"{name}.parquet") for name in tables},
        "report": str(final / REPORT_FILE),
    }


def offer_request(out: Path, run: StoredRun, number: int, **options: Any) -> RunRequest:
    """Return the run that makes the changes of the offer that has this number, counted from 1.

    The changed case is solved anew. If that finds no plan, the plan that came with the offer is published.
    """
    folder = output_folder.explanation_folder(out, run.id)
    if not (folder / _OFFERS).exists():
        raise UsageError(f"The run {run.id} has no offers yet. Run `phosplan explain {run.id}` first.")
    offers: list[StoredOffer] = json.loads((folder / _OFFERS).read_text(encoding="utf-8"))["offers"]
    if not 1 <= number <= len(offers):
        raise UsageError(f"The run {run.id} has {len(offers)} offers, and no offer {number}.")
    offer, planner = offers[number - 1], run.planner
    edits = edits_from_json(planner, offer["edits"])
    files = {table: folder / f"offer-{number}" / f"{table.name}.parquet" for table in planner.results}
    shown = {
        table.name: table.conform(pl.read_parquet(file, glob=False)) for table, file in files.items() if file.exists()
    }
    fallback = planner.replanner.evaluate_decisions(apply_edits(run.case, edits), shown)
    note = f"Offer {number} for the run {run.id}: {'. '.join(offer['words']) or 'no change'}."
    return derived_run_request(
        run, out, edits, note, fallback=fallback, minimises_changes=bool(run.manifest.get("steady")), **options
    )
