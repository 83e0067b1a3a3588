"""Writes a run's folder and makes it visible. A run without a checked plan publishes no result tables."""

import io
import json
import logging
import platform
import traceback
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks import output_folder
from phosplan.tasks.history import common_tables
from phosplan.tasks.record import REPORT_FILE, WORKBOOK_FILE, RunRecord
from phosplan.tasks.report.page import render_report
from phosplan.tasks.report.workbook import render_workbook
from phosplan.tasks.stored_formats import carry_over_to_json
from phosplan.tasks.stored_runs import CARRY_OVER_FILE, FORMAT_VERSION, MANIFEST_FILE
from phosplan.tasks.validate import identify_table_rules

_LIBRARIES = ("phosplan", "duckdb", "polars", "great-expectations", "highspy", "gurobipy")


def publish(record: RunRecord, folder: Path, out: Path) -> Path:
    """Write the run's tables, report and workbook to its staging folder, commit that, and return the final folder."""
    common = common_tables(record)
    try:
        for name, frame in {**record.plan, **common}.items():
            write_parquet(frame, record.run.id, folder / f"{name}.parquet")
        if record.lineage:
            (folder / CARRY_OVER_FILE).write_text(
                json.dumps(carry_over_to_json(record.lineage.carry_over)), encoding="utf-8"
            )
        (folder / MANIFEST_FILE).write_text(
            json.dumps(_manifest(record) | {"tables": [*record.plan, *common]}, indent=2, default=str), encoding="utf-8"
        )
        _render(folder / REPORT_FILE, lambda: render_report(record, common).encode())
        _render(folder / WORKBOOK_FILE, lambda: render_workbook(record, common))
        return output_folder.commit_run(
            record.run, out, folder, as_latest=record.status.has_plan, lineage=record.lineage
        )
    except OSError as error:
        raise PhosplanError(f"The run could not be published to {out}: {error}. Earlier runs are intact.") from error


def write_parquet(frame: pl.DataFrame, run_id: str, file: Path) -> None:
    """Write a frame to a file, with the run's id as its first column."""
    ids = pl.Series("run_id", [run_id]).new_from_index(0, frame.height)
    # Through memory, since Polars reports a full disk as a fault of its own.
    content, stamped = io.BytesIO(), frame.clone().insert_column(0, ids)
    stamped.write_parquet(content, compression="snappy")  # the codec that every BI tool reads
    file.write_bytes(content.getbuffer())


def _render(file: Path, make: Callable[[], bytes]) -> None:
    """Write the report or the workbook. A fault in drawing is only logged, since it must not cost a checked plan."""
    try:
        content = make()
    except Exception:
        logging.getLogger("phosplan").exception("%s could not be made. The run is published without it.", file.name)
    else:
        file.write_bytes(content)


@cache
def _installed_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def _manifest(record: RunRecord) -> dict[str, Any]:
    """Return the contents of run.json, which together with inputs.duckdb are enough to repeat the run."""
    run = record.run
    return {
        "format_version": FORMAT_VERSION,
        "run_id": run.id,
        "planner": run.planner_name,
        "status": record.status,
        "time_limit": run.time_limit,
        "solver": run.solver,
        "solver_reason": record.solution.solver_reason if record.solution else None,
        "seed": run.seed,
        "scheduled": asdict(run.scheduled) if run.scheduled else None,
        "steady": bool(record.lineage and record.lineage.minimises_changes),
        "settings": record.ingested.case.settings if record.ingested else None,
        "versions": _installed_versions(),
        "table_rules": identify_table_rules(run.planner),
        "violations": [violation.message for violation in record.verdict.violations] if record.verdict else [],
        "traceback": "".join(traceback.format_exception(record.error)) if record.error else None,
    }
