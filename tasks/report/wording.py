"""Formats a run's figures and times, so that the terminal, the report, the workbook and the Prefect UI agree."""

from datetime import tzinfo

import polars as pl

from phosplan.models.core.solutions import Progress, format_gap, relative_gap
from phosplan.models.core.views import format_amount, format_local_time
from phosplan.tasks.record import RunRecord

TIME_FORMAT = "%Y-%m-%d %H:%M"


def objective_label(record: RunRecord) -> str:
    """Return the label of a run's objective value. Where there is a choice, it says what is measured."""
    return f"Objective ({record.view.objective})" if record.view and record.view.objective else "Objective"


def format_instants(frame: pl.DataFrame, zone: tzinfo | None, time_format: str = TIME_FORMAT) -> pl.DataFrame:
    """Return the frame with its date-and-time columns as text, in the local time of `zone`."""

    def as_text(column: pl.Series) -> pl.Series:
        texts = [moment and format_local_time(moment, zone, time_format) for moment in column.to_list()]
        return pl.Series(column.name, texts, pl.String)

    return pl.DataFrame([as_text(column) if column.dtype == pl.Datetime else column for column in frame])


def headline_figures(record: RunRecord) -> list[tuple[str, str]]:
    """Return a label and a formatted value for a run's objective, bound, gap and key figures."""
    figures = [
        (label, format_amount(value))
        for label, value in ((objective_label(record), record.objective), ("Lower bound", record.bound))
        if value is not None
    ]
    if record.gap is not None:
        figures.append(("Proven gap", format_gap(record.gap)))
    if record.view:
        figures += [(each.label, f"{format_amount(each.value)} {each.unit}".strip()) for each in record.view.figures]
    return figures


def solver_line(record: RunRecord) -> str | None:
    """Return a line that names a run's solver, the time that it took and why it was chosen, or None if none ran."""
    solution = record.solution
    if solution is None or solution.solver is None:
        return None
    return f"{solution.solver}, {solution.seconds:.1f} s of {record.run.time_limit:g} s. {solution.solver_reason}"


def progress_line(progress: Progress) -> str:
    """Return a line on a solve in progress: the time so far, the best plan's objective, the bound and the gap."""
    parts = ["no plan yet" if progress.objective is None else f"best plan {format_amount(progress.objective)}"]
    if progress.bound is not None:
        parts.append(f"bound {format_amount(progress.bound)}")
    if (gap := relative_gap(progress.objective, progress.bound)) is not None:
        parts.append(f"gap {format_gap(gap)}")
    return f"{progress.seconds:.0f} s: {', '.join(parts)}"
