"""What a run shows in the Prefect UI."""

import json
import re
from base64 import b64encode
from typing import Any

import polars as pl
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from phosplan.models.core.views import format_amount
from phosplan.tasks.record import REPORT_FILE, RunRecord
from phosplan.tasks.report.gantt import draw_gantt
from phosplan.tasks.report.trade_off import draw_trade_off
from phosplan.tasks.report.wording import format_instants, headline_figures, solver_line

_MOST_LISTED = 100
_MOST_ROWS = 2000


def show(record: RunRecord) -> None:
    planner = record.run.planner_name
    create_markdown_artifact(_summary(record), key=f"{planner}-summary", description=record.headline)
    if record.view:
        schedule = format_instants(record.plan["schedule"].head(_MOST_ROWS), record.zone)
        rows = json.loads(schedule.with_columns(pl.col(pl.Float64).round(2)).write_json())
        title = f"Schedule, with times in {record.zone}" if record.zone else "Schedule"
        create_table_artifact(rows, key=f"{planner}-schedule", description=title)
        _show_image(draw_gantt(record.view.gantt, "png"), f"{planner}-gantt", "Gantt chart")
        if record.view.trade_off:
            _show_image(draw_trade_off(record.view.trade_off, "png"), f"{planner}-trade-off", "Trade-off")


def show_explanation(summary: dict[str, Any]) -> None:
    lines = ["# Explanation", "", escaped(summary["message"])]
    lines += _listed("Offers", [f"**{row['offer']}** {escaped(row['change'])}" for row in summary["repairs"]])
    priced = (row for row in summary["savings"] if row["saving"] is not None)
    lines += _listed("Savings", [f"{escaped(row['change'])}: {format_amount(row['saving'])}" for row in priced])
    create_markdown_artifact("\n".join(lines), key=f"{summary['planner']}-explanation", description=summary["run_id"])


def _show_image(png: bytes, key: str, description: str) -> None:
    create_image_artifact(f"data:image/png;base64,{b64encode(png).decode()}", key=key, description=description)


def _summary(record: RunRecord) -> str:
    facts = [*headline_figures(record), ("Solver", solver_line(record)), ("Run", record.run.id)]
    facts.append(("Report", record.file(REPORT_FILE)))
    lines = [f"# {record.headline}", "", escaped(" ".join([record.message, *record.notes]))]
    lines += _listed("Alerts", [escaped(alert) for alert in record.alerts])
    lines += ["", "## Figures", "", "| | |", "|---|---|"]
    lines += [f"| {label} | {escaped(value)} |" for label, value in facts if value]
    problems = [f"**{problem.severity}** {escaped(str(problem))}" for problem in record.problems]
    return "\n".join(lines + _listed("Problems in the input", problems))


def _listed(title: str, items: list[str]) -> list[str]:
    more = [f"and {len(items) - _MOST_LISTED:,} more, in the run's workbook"] if items[_MOST_LISTED:] else []
    return ["", f"## {title}", "", *(f"- {item}" for item in items[:_MOST_LISTED] + more)] if items else []


def escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#!~]", r"\\\g<0>", " ".join(text.split()))
