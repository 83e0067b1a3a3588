"""Stores the plan that an offer would publish beside its explanation, with what the plan changes."""

import json
import secrets
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.errors import PhosplanError
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_status import count_service
from phosplan.tasks import output_folder
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.record import RunRecord
from phosplan.tasks.stored_formats import StoredOffer
from phosplan.tasks.stored_runs import StoredRun

_SUMMARY = "preview.json"
_MOST_CHANGES = 1000


def preview_folder(out: Path, run: StoredRun, number: int) -> Path:
    """Return the folder that has the result tables of an offer's preview."""
    return output_folder.explanation_folder(out, run.id) / f"preview-{number}"


def store_preview(out: Path, run: StoredRun, number: int, offer: StoredOffer, record: RunRecord, now: datetime) -> None:
    """Store the plan of `record`, a run of the offer that was not published, in place of any earlier preview."""
    if not record.plan:
        raise PhosplanError(f"The repair gives no plan. {record.message}")
    summary = {"id": secrets.token_hex(8), "edits": offer["edits"], **_summarise(record, now)}
    final = preview_folder(out, run, number)
    with output_folder.staging_folder(out) as folder:
        for name, frame in record.plan.items():
            write_parquet(frame, run.id, folder / f"{name}.parquet")
        (folder / _SUMMARY).write_text(json.dumps(summary), encoding="utf-8")
        output_folder.replace_folder(out, folder, final)


def read_preview(out: Path, run: StoredRun, number: int, offer: StoredOffer) -> dict[str, Any] | None:
    """Return the summary of an offer's preview, or None if it has none. Times are milliseconds since 1970."""
    try:
        summary: dict[str, Any] = json.loads((preview_folder(out, run, number) / _SUMMARY).read_text(encoding="utf-8"))
    except FileNotFoundError:
        return None
    # The run may have been explained anew while the preview was made, and the number given to another offer.
    return summary if summary.pop("edits") == offer["edits"] else None


def service_summary(order_status: pl.DataFrame) -> Mapping[str, int]:
    """Return the number of orders of each status."""
    return {each.status.value: each.orders for each in count_service(order_status)}


def _summarise(record: RunRecord, now: datetime) -> dict[str, Any]:
    assert record.ingested and record.order_status is not None
    summary = {"cost": record.objective, "service": service_summary(record.order_status)}
    if record.changes is None:
        return summary | {"changes": [], "counts": {}, "in_the_past": 0}
    changes = record.changes.filter(pl.col("change").is_in(["moved", "new", "dropped"]))
    past = changes.filter(pl.min_horizontal("was_start", "start") < as_instant(record.ingested.case, now))
    shown = changes.head(_MOST_CHANGES).drop("frozen").with_columns(pl.col("was_start", "start").dt.epoch("ms"))
    counts = dict(changes["change"].value_counts().rows())
    return summary | {"changes": shown.to_dicts(), "counts": counts, "in_the_past": past.height}
