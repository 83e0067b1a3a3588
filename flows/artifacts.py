"""Creates the artifacts that the Prefect UI shows of a run: its summary, its schedule and its charts."""

import json
import re
from base64 import b64encode
from typing import Any

import polars as pl
from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from phosplan.models.core.views import format_amount
from phosplan.tasks.record import REPORT_FILE, RunRecord
from phosplan.tasks.report.gantt import draw_gantt
from phosplan.tasks.report.wording import format_instants, headline_figures, solver_line

_MAX_LIST_ITEMS = 100
_MAX_ROWS = 2000


def show(record: RunRecord) -> None:
    """Create a run's summary artifact and, if it has a plan, artifacts of its schedule, Gantt chart and trade-off."""
    planner = record.run.planner_name
    create_markdown_artifact(_summary_markdown(record), key=f"{planner}-summary", description=record.headline)
    if record.view:
        # Matplotlib is slow to import, so that waits until the plan is published.
        from phosplan.tasks.report.plots import to_png
        from phosplan.tasks.report.trade_off import draw_trade_off

        schedule = format_instants(record.plan["schedule"].head(_MAX_ROWS), record.zone)
        rows = json.loads(schedule.with_columns(pl.col(pl.Float64).round(2)).write_json())
        title = f"Schedule, with times in {record.zone}" if record.zone else "Schedule"
        create_table_artifact(rows, key=f"{planner}-schedule", description=title)
        _show_image(to_png(draw_gantt(record.view.gantt)), f"{planner}-gantt", "Gantt chart")
        if record.view.trade_off:
            _show_image(draw_trade_off(record.view.trade_off, "png"), f"{planner}-trade-off", "Trade-off")


def show_explanation(summary: dict[str, Any]) -> None:
    """Create an artifact that lists an explanation's offers of repairs and the savings from relaxing limits."""
    markdown = ["# Explanation", "", escape_markdown(summary["message"])]
    markdown += _list_section(
        "Offers", [f"**{row['offer']}** {escape_markdown(row['change'])}" for row in summary["repairs"]]
    )
    priced = (row for row in summary["savings"] if row["saving"] is not None)
    markdown += _list_section(
        "Savings", [f"{escape_markdown(row['change'])}: {format_amount(row['saving'])}" for row in priced]
    )
    markdown += _list_section(
        "Not used", [escape_markdown(f"{row['item_id']}: {row['note']}") for row in summary["entry_prices"]]
    )
    create_markdown_artifact(
        "\n".join(markdown), key=f"{summary['planner']}-explanation", description=summary["run_id"]
    )


def _show_image(png: bytes, key: str, description: str) -> None:
    create_image_artifact(f"data:image/png;base64,{b64encode(png).decode()}", key=key, description=description)


def _summary_markdown(record: RunRecord) -> str:
    facts = [*headline_figures(record), ("Solver", solver_line(record)), ("Run", record.run.id)]
    facts.append(("Report", record.file(REPORT_FILE)))
    markdown = [f"# {record.headline}", "", escape_markdown(" ".join([record.message, *record.notes]))]
    markdown += _list_section("Alerts", [escape_markdown(alert) for alert in record.alerts])
    markdown += ["", "## Figures", "", "| | |", "|---|---|"]
    markdown += [f"| {label} | {escape_markdown(value)} |" for label, value in facts if value]
    problems = [f"**{problem.severity}** {escape_markdown(str(problem))}" for problem in record.problems]
    return "\n".join(markdown + _list_section("Problems in the input", problems))


def _list_section(title: str, items: list[str]) -> list[str]:
    """Return the rows of Markdown for a heading and a bulleted list, or nothing if there are no items."""
    more = [f"and {len(items) - _MAX_LIST_ITEMS:,} more, in the run's workbook"] if items[_MAX_LIST_ITEMS:] else []
    return ["", f"## {title}", "", *(f"- {item}" for item in items[:_MAX_LIST_ITEMS] + more)] if items else []


def escape_markdown(text: str) -> str:
    """Put a text on one line, and escape the characters that Markdown would interpret."""
    return re.sub(r"[\\`*_\[\]<>|&#!~]", r"\\\g<0>", " ".join(text.split()))
