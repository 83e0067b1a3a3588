"""The figures of a run in words, the same in the terminal, the report, the workbook and the Prefect UI."""

from datetime import tzinfo

import polars as pl

from phosplan.models.solving import Progress, gap_text, relative_gap
from phosplan.models.view import amount, clock_text
from phosplan.tasks.record import Record

CLOCK = "%Y-%m-%d %H:%M"


def objective_label(record: Record) -> str:
    return f"Objective ({record.view.objective})" if record.view and record.view.objective else "Objective"


def on_the_clock(frame: pl.DataFrame, zone: tzinfo | None, layout: str = CLOCK) -> pl.DataFrame:
    """With its instants as text, in the plant's time."""
    return frame.with_columns(
        pl.Series(name, [moment and clock_text(moment, zone, layout) for moment in frame[name]], pl.String)
        for name, kind in frame.schema.items()
        if kind == pl.Datetime
    )


def headline_figures(record: Record) -> list[tuple[str, str]]:
    figures = [
        (label, amount(value))
        for label, value in ((objective_label(record), record.objective), ("Lower bound", record.bound))
        if value is not None
    ]
    if record.gap is not None:
        figures.append(("Proven gap", gap_text(record.gap)))
    if record.view:
        figures += [(each.label, f"{amount(each.value)} {each.unit}".strip()) for each in record.view.figures]
    return figures


def solver_line(record: Record) -> str | None:
    solution = record.solution
    if solution is None or solution.solver is None:
        return None
    return f"{solution.solver}, {solution.seconds:.1f} s of {record.run.time_limit:g} s. {solution.solver_reason}"


def progress_line(progress: Progress) -> str:
    parts = ["no plan yet" if progress.objective is None else f"best plan {amount(progress.objective)}"]
    if progress.bound is not None:
        parts.append(f"bound {amount(progress.bound)}")
    if (gap := relative_gap(progress.objective, progress.bound)) is not None:
        parts.append(f"gap {gap_text(gap)}")
    return f"{progress.seconds:.0f} s: {', '.join(parts)}"
