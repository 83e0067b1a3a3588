"""What the terminal shows. Progress goes to standard error."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from phosplan.cli.options import OUT
from phosplan.flows.pipeline import RunObserver
from phosplan.models.core.solutions import Progress, Status, format_gap
from phosplan.models.core.views import format_amount
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.record import REPORT_FILE, RunRecord
from phosplan.tasks.report.wording import format_instants, headline_figures, progress_line, solver_line
from phosplan.tasks.run import RunRequest

_MOST_ROWS = 30
_MOST_ALERTS = 10
# In a log, progress gets a line when it changes, but no more often than this.
_LOG_SECONDS = 2


class Terminal(RunObserver):
    """One live line on a terminal; a line per change in a log."""

    def __init__(self) -> None:
        self.records: list[RunRecord] = []
        self._console = _console(stderr=True)
        self._line = self._console.status("")
        self._step = ""
        self._logged = Progress(-_LOG_SECONDS, None, None)

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._line.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._line.stop()

    def announce(self, text: str) -> None:
        if self._console.is_terminal:
            self._line.update(Text(text))
        else:
            self._console.print(text, soft_wrap=True)

    def step(self, run: RunRequest, name: str) -> None:
        self._step = f"{run.planner_name}: {name}"
        self._logged = Progress(-_LOG_SECONDS, None, None)
        self.announce(self._step)

    def progress(self, progress: Progress) -> None:
        last = self._logged
        changed = (progress.objective, progress.bound) != (last.objective, last.bound)
        if self._console.is_terminal or (changed and progress.seconds >= last.seconds + _LOG_SECONDS):
            self._logged = progress
            self.announce(f"{self._step}, {progress_line(progress)}")

    def notice(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def finished(self, record: RunRecord) -> None:
        self.records.append(record)


def print_summary(record: RunRecord, *, stderr: bool) -> None:
    console = _console(stderr=stderr)
    console.print()
    print_problems(record.problems, stderr=stderr)
    headline = Text(f"{record.run.planner_name}: {record.headline}. ", "bold green" if record.plan else "bold red")
    console.print(Text.assemble(headline, record.message), soft_wrap=True)
    for note in record.notes:
        console.print(note, soft_wrap=True)
    if record.plan:
        _print_schedule(console, record)
    facts = [*headline_figures(record), ("Times are in", record.zone and str(record.zone))]
    facts.append(("Solver", solver_line(record)))
    if record.folder:
        facts += [("Run", str(record.folder)), ("Report", record.file(REPORT_FILE))]
        if record.status in (Status.INFEASIBLE, Status.NO_PLAN):
            facts.append(("For repairs", f"phosplan explain {record.run.id}{_out_option(record.run.out)}"))
    width = max(len(label) for label, _ in facts) + 2
    for label, value in facts:
        if value:
            console.print(Text.assemble((label.ljust(width), "bold"), value), soft_wrap=True)
    # Last, where a long schedule cannot push them off the screen.
    for alert in record.alerts[:_MOST_ALERTS]:
        console.print(Text.assemble(("alert: ", "bold yellow"), alert), soft_wrap=True)
    if (more := len(record.alerts) - _MOST_ALERTS) > 0:
        console.print(f"and {more:,} more, in the report")


def _print_schedule(console: Console, record: RunRecord) -> None:
    # A terminal of 80 characters fits eight columns with short dates, or seven with times.
    columns = 7 if record.zone and console.width < 90 else 8
    shown = record.plan["schedule"].head(_MOST_ROWS)[:, :columns]
    shown = format_instants(shown, record.zone, "%d %b %H:%M").with_columns(pl.col(pl.Date).dt.strftime("%d %b"))
    console.print(_table(shown))
    if (more := record.plan["schedule"].height - _MOST_ROWS) > 0:
        console.print(f"and {more:,} more rows")


def print_explanation(summary: dict[str, Any], out: Path) -> None:
    console = _console(stderr=False)
    console.print(summary["message"], soft_wrap=True)
    if summary["repairs"]:
        console.print(
            _table(
                pl.DataFrame(summary["repairs"]).select(
                    "offer", "change", proven_smallest=pl.when("smallest").then(pl.lit("yes"))
                )
            )
        )
        console.print(f"To publish one: phosplan apply {summary['run_id']} OFFER{_out_option(out)}", soft_wrap=True)
    if summary["savings"]:
        console.print(_table(pl.DataFrame(summary["savings"]).select("change", "saving")))
    console.print(f"Report: {summary['report']}", soft_wrap=True)


def print_comparison(summary: dict[str, Any]) -> None:
    console, table = _console(stderr=False), pl.DataFrame(summary["scenarios"], infer_schema_length=None)
    console.print(_table(table.select("scenario", "status", "objective", "bound")))
    for scenario, message in table.filter(pl.col("objective").is_null())["scenario", "message"].iter_rows():
        console.print(f"{scenario}: {message}", soft_wrap=True)
    console.print(f"Report: {summary['report']}", soft_wrap=True)


def print_demo_end(out: Path) -> None:
    """Four summaries have gone by, so the reports are named again."""
    reports = "".join(f"  {report}\n" for report in sorted(out.absolute().glob(f"latest/*/{REPORT_FILE}")))
    print(f"\nThe demo is done. Open its reports in a browser:\n{reports}To see its plans on the planning board:")
    print(f"  phosplan user add me --role administrator{_out_option(out)}\n  phosplan board{_out_option(out)}")
    print("For a case of your own:\n  phosplan init lines cases/lines --example")


def _out_option(out: Path | None) -> str:
    return "" if out is None or out.absolute() == OUT.absolute() else f" --out {shlex.quote(str(out))}"


def print_problems(problems: Sequence[InputProblem], *, stderr: bool = False) -> None:
    console = _console(stderr=stderr)
    for problem in problems:
        colour = "red" if problem.severity == "error" else "yellow"
        console.print(Text.assemble((f"{problem.severity}: ", colour), str(problem)), soft_wrap=True)


def print_history(history: pl.DataFrame, out: Path) -> None:
    console = _console(stderr=False)
    if history.is_empty():
        console.print(f"There are no runs in {out}.", soft_wrap=True)
        return
    latest = [link.resolve().name for link in out.glob("latest/*")]
    shown = history.select(
        "run_id",
        "planner",
        "status",
        "objective",
        gap=pl.col("gap").map_elements(format_gap, pl.String),
        latest=pl.when(pl.col("run_id").is_in(latest)).then(pl.lit("yes")),
    )
    console.print(_table(shown))


def _table(frame: pl.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, kind in frame.schema.items():
        heading = name.removesuffix("_id").replace("_", " ")
        table.add_column(heading, justify="right" if kind.is_numeric() else "left", overflow="fold")
    for row in frame.iter_rows():
        table.add_row(*(format_amount(cell) if isinstance(cell, float) else str(cell or "") for cell in row))
    return table


def _console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console
