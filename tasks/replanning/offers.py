"""Publishes an explanation beside the runs, in explanations/RUN_ID, and applies one of its offers."""

import json
import shutil
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.errors import UsageError
from phosplan.models.replanning.edits import edited
from phosplan.tasks import store
from phosplan.tasks.memory import plain_edits, typed_edits
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.record import REPORT
from phosplan.tasks.replanning.explaining import Findings
from phosplan.tasks.replanning.sequels import sequel_to
from phosplan.tasks.report.page import render
from phosplan.tasks.run import Run
from phosplan.tasks.stored import FORMAT_VERSION, StoredRun

_OFFERS = "offers.json"


def publish_explanation(findings: Findings, out: Path) -> dict[str, Any]:
    """It replaces an earlier one of the run. Returns what `--json` prints."""
    run, tables = findings.run, {"repairs": findings.repairs, "savings": findings.savings}
    final = store.explanation_of(out, run.id)
    with store.scratch(out) as folder:
        for name, frame in tables.items():
            write_parquet(frame, run.id, folder / f"{name}.parquet")
        for number, offer in enumerate(findings.offers, 1):
            (folder / f"offer-{number}").mkdir()
            for name, frame in offer.solution.tables.items():
                write_parquet(frame, run.id, folder / f"offer-{number}" / f"{name}.parquet")
        offers = [
            {"words": [each.words for each in offer.easings], "edits": plain_edits(offer.edits)}
            for offer in findings.offers
        ]
        stored = {"format_version": FORMAT_VERSION, "message": findings.message, "offers": offers}
        (folder / _OFFERS).write_text(json.dumps(stored), encoding="utf-8")
        (folder / REPORT).write_text(render("explanation.html", None, findings=findings, **tables), encoding="utf-8")
        with store.alone_in(out):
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
        "report": str(final / REPORT),
    }


def applying(out: Path, run: StoredRun, number: int, **options: Any) -> Run:
    """The changed case is solved anew. Should that find no plan, the one that showed the offer is published."""
    folder = store.explanation_of(out, run.id)
    if not (folder / _OFFERS).exists():
        raise UsageError(f"The run {run.id} has no offers yet. Run `phosplan explain {run.id}` first.")
    offers = json.loads((folder / _OFFERS).read_text(encoding="utf-8"))["offers"]
    if not 1 <= number <= len(offers):
        raise UsageError(f"The run {run.id} has {len(offers)} offers, and no offer {number}.")
    offer, planner = offers[number - 1], run.planner
    edits = typed_edits(planner, offer["edits"])
    files = {table: folder / f"offer-{number}" / f"{table.name}.parquet" for table in planner.results}
    shown = {
        table.name: table.completed(pl.read_parquet(file, glob=False)) for table, file in files.items() if file.exists()
    }
    fallback = planner.replanner.adopt(edited(run.case, edits), shown)
    note = f"Offer {number} for the run {run.id}: {'. '.join(offer['words']) or 'no change'}."
    return sequel_to(run, out, edits, note, fallback=fallback, steady=bool(run.manifest.get("steady")), **options)
