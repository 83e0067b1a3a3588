"""What a run shows in the Prefect UI."""

import json
import re
from base64 import b64encode

from prefect.artifacts import create_image_artifact, create_markdown_artifact, create_table_artifact

from phosplan.tasks.record import REPORT, Record
from phosplan.tasks.report.charts import draw_gantt
from phosplan.tasks.report.wording import headline_figures, solver_line

_MOST_PROBLEMS = 100
_MOST_ROWS = 2000


def show(record: Record) -> None:
    planner = record.run.planner_name
    create_markdown_artifact(_summary(record), key=f"{planner}-summary", description=record.headline)
    if record.view:
        rows = json.loads(record.plan["schedule"].head(_MOST_ROWS).write_json())
        create_table_artifact(rows, key=f"{planner}-schedule", description="Schedule")
        image = b64encode(draw_gantt(record.view.gantt, "png")).decode()
        create_image_artifact(f"data:image/png;base64,{image}", key=f"{planner}-gantt", description="Gantt chart")


def _summary(record: Record) -> str:
    facts = [*headline_figures(record), ("Solver", solver_line(record)), ("Run", record.run.id)]
    facts.append(("Report", record.file(REPORT)))
    lines = [f"# {record.headline}", "", _escaped(record.message), "", "| | |", "|---|---|"]
    lines += [f"| {label} | {_escaped(value)} |" for label, value in facts if value]
    if record.problems:
        lines += ["", "## Problems in the input", ""]
        lines += [f"- **{each.severity}** {_escaped(str(each))}" for each in record.problems[:_MOST_PROBLEMS]]
    if len(record.problems) > _MOST_PROBLEMS:
        lines.append(f"- and {len(record.problems) - _MOST_PROBLEMS:,} more, in the run's workbook")
    return "\n".join(lines)


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#!~]", r"\\\g<0>", " ".join(text.split()))
