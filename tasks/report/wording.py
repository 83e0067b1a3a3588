"""The figures of a run in words, the same in the terminal, the report, the workbook and the Prefect UI."""

from phosplan.models.solving import Progress, gap_text, relative_gap
from phosplan.tasks.record import Record


def amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 or value == round(value) else f"{value:,.2f}"


def headline_figures(record: Record) -> list[tuple[str, str]]:
    figures = [
        (label, amount(value))
        for label, value in (("Objective", record.objective), ("Lower bound", record.bound))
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
