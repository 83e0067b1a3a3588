"""Prints progress and results for the command line. Progress goes to standard error."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from phosplan.cli.options import DEFAULT_OUT
from phosplan.flows.pipeline import STEP_TEXTS, RunObserver
from phosplan.models.core.solutions import Progress, Status, format_gap
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.record import REPORT_FILE, RunRecord
from phosplan.tasks.replanning.assessing import Assessment
from phosplan.tasks.replanning.pricing import PriceCurve
from phosplan.tasks.report.wording import format_instants, headline_figures, progress_line, solver_line
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import list_latest_runs

_MAX_ROWS = 30
_MAX_ALERTS = 10
# In a log, progress gets a line when it changes, but no more often than this.
_LOG_SECONDS = 2


class TerminalObserver(RunObserver):
    """Shows the progress of runs, and collects their records. Use it as a context manager.

    On a terminal it updates one live line. If standard error goes to a log, it prints a line for each change.
    """

    def __init__(self) -> None:
        self.records: list[RunRecord] = []  # of the runs that have ended
        self._console = _create_console(stderr=True)
        self._status_line = self._console.status("")
        self._step = ""
        self._last_shown = Progress(-_LOG_SECONDS, None, None)

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._status_line.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._status_line.stop()

    def show_status(self, text: str) -> None:
        """Say what is being done now, on the live line or on a new line of the log."""
        if self._console.is_terminal:
            self._status_line.update(Text(text))
        else:
            self._console.print(text, soft_wrap=True)

    def on_step(self, run: RunRequest, name: str) -> None:
        """Show which step has begun."""
        self._step = f"{run.planner_name}: {STEP_TEXTS.get(name, name)}"
        self._last_shown = Progress(-_LOG_SECONDS, None, None)
        self.show_status(self._step)

    def on_progress(self, progress: Progress) -> None:
        """Show the best plan and the bound so far."""
        last = self._last_shown
        changed = (progress.objective, progress.bound) != (last.objective, last.bound)
        if self._console.is_terminal or (changed and progress.seconds >= last.seconds + _LOG_SECONDS):
            self._last_shown = progress
            self.show_status(f"{self._step}, {progress_line(progress)}")

    def on_notice(self, text: str) -> None:
        """Show why the user has to wait."""
        self._console.print(text, soft_wrap=True)

    def on_finished(self, record: RunRecord) -> None:
        """Keep the run's record, so that its summary can be printed at the end."""
        self.records.append(record)


def print_summary(record: RunRecord, *, stderr: bool) -> None:
    """Print a finished run: its input problems, its outcome, the start of its schedule, its figures and its alerts."""
    console = _create_console(stderr=stderr)
    console.print()
    print_problems(record.problems, stderr=stderr)
    colour = "red" if not record.plan else "yellow" if record.alerts else "green"
    headline = Text(f"{record.run.planner_name}: {record.headline}. ", f"bold {colour}")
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
    # The alerts come last, where a long schedule cannot push them off the screen.
    for alert in record.alerts[:_MAX_ALERTS]:
        console.print(Text.assemble(("alert: ", "bold yellow"), alert), soft_wrap=True)
    if (more := len(record.alerts) - _MAX_ALERTS) > 0:
        console.print(f"and {more:,} more, in the report")


def _print_schedule(console: Console, record: RunRecord) -> None:
    # A terminal of 80 characters fits eight columns with short dates, or seven with times.
    columns = 7 if record.zone and console.width < 90 else 8
    shown = record.plan["schedule"].head(_MAX_ROWS)[:, :columns]
    shown = format_instants(shown, record.zone, "%e %b %H:%M").with_columns(pl.col(pl.Date).dt.strftime("%e %b"))
    console.print(_format_table(shown))
    if (more := record.plan["schedule"].height - _MAX_ROWS) > 0:
        console.print(f"and {more:,} more rows")


def print_explanation(summary: dict[str, Any], out: Path) -> None:
    """Print an explanation's message, its offers, its savings and its prices, and the path of its report."""
    console = _create_console(stderr=False)
    console.print(summary["message"], soft_wrap=True)
    if summary["repairs"]:
        proven = pl.when("smallest").then(pl.lit("yes"))
        console.print(_format_table(pl.DataFrame(summary["repairs"]).select("offer", "change", proven_smallest=proven)))
        console.print(f"To publish one: phosplan apply {summary['run_id']} OFFER{_out_option(out)}", soft_wrap=True)
    if summary["savings"]:
        console.print(_format_table(pl.DataFrame(summary["savings"]).select("change", "saving")))
    if summary["entry_prices"]:
        console.print("Not used. With the same sites, routings, dates and other prices:", soft_wrap=True)
        for row in summary["entry_prices"]:
            console.print(f"{row['item_id']}, now at {format_amount(row['price'])}: {row['note']}", soft_wrap=True)
    console.print(f"Report: {summary['report']}", soft_wrap=True)


def print_comparison(summary: dict[str, Any]) -> None:
    """Print each scenario's status and objective, the reason for any that has no plan, and the path of the report."""
    console, table = _create_console(stderr=False), pl.DataFrame(summary["scenarios"], infer_schema_length=None)
    console.print(_format_table(table.select("scenario", "status", "objective", "bound")))
    for scenario, message in table.filter(pl.col("objective").is_null())["scenario", "message"].iter_rows():
        console.print(f"{scenario}: {message}", soft_wrap=True)
    console.print(f"Report: {summary['report']}", soft_wrap=True)


def print_price_curve(curve: PriceCurve, case: Case, out: Path) -> None:
    """Print a curve's points, with times on the plant's clock, and how to accept one."""
    console = _create_console(stderr=False)
    console.print(_format_table(_as_shown(curve.points.drop("baseline_cost"), case)))
    console.print(curve.message, soft_wrap=True)
    if curve.points["extra_cost"].count():
        print(f"To take the order: phosplan accept {curve.curve_id} POINT ORDER_ID{_out_option(out)}")


def print_assessment(found: Assessment, case: Case) -> None:
    """Print the warnings on the possible orders, each order's outcome, and the sum of it all."""
    for warning in found.warnings:
        _create_console(stderr=True).print(f"warning: {warning}", soft_wrap=True)
    console, verdict = _create_console(stderr=False), pl.col("worth_taking").replace_strict({True: "yes", False: "no"})
    console.print(_format_table(_as_shown(found.orders.with_columns(verdict), case)))
    console.print(found.message, soft_wrap=True)


def _as_shown(frame: pl.DataFrame, case: Case) -> pl.DataFrame:
    """Write a frame's times on the plant's clock, and drop its empty columns."""
    grid, columns = TimeGrid(case), [each for each in frame if each.count()]
    times = (each for each in columns if each.dtype.is_temporal())
    written = [pl.Series(each.name, [time and grid.format_time(time) for time in each]) for each in times]
    return frame.select(columns).with_columns(written)


def print_demo_end(out: Path) -> None:
    """Print the demo's reports and what to try next. The reports are named again, as four summaries have gone by."""
    linked = sorted(out.absolute().glob(f"latest/*/{REPORT_FILE}"))
    files = linked or [run.folder / REPORT_FILE for run in list_latest_runs(out)]
    reports = "".join(f"  {report}\n" for report in files if report.exists())
    print(f"\nThe demo is done. Open its reports in a browser:\n{reports}To see its plans on the planning board:")
    print(f"  phosplan user add me --role administrator{_out_option(out)}\n  phosplan board{_out_option(out)}")
    print("For a case of your own:\n  phosplan init lines cases/lines --example")


def _out_option(out: Path | None) -> str:
    """Return the `--out` option for a suggested command, or nothing if the folder is the default."""
    return "" if out is None or out.absolute() == DEFAULT_OUT.absolute() else f" --out {shlex.quote(str(out))}"


def print_problems(problems: Sequence[InputProblem], *, stderr: bool = False) -> None:
    """Print each error and warning in a case's input, one to a line."""
    console = _create_console(stderr=stderr)
    for problem in problems:
        colour = "red" if problem.severity == "error" else "yellow"
        console.print(Text.assemble((f"{problem.severity}: ", colour), str(problem)), soft_wrap=True)


def print_history(history: pl.DataFrame, out: Path) -> None:
    """Print a table of these runs, and mark those that are a planner's latest plan in `out`."""
    console = _create_console(stderr=False)
    if history.is_empty():
        console.print(f"There are no runs in {out}.", soft_wrap=True)
        return
    latest = [run.id for run in list_latest_runs(out)]
    shown = history.select(
        "run_id",
        "planner",
        "status",
        "objective",
        gap=pl.col("gap").map_elements(format_gap, pl.String),
        latest=pl.when(pl.col("run_id").is_in(latest)).then(pl.lit("yes")),
    )
    console.print(_format_table(shown))


def _format_table(frame: pl.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, kind in frame.schema.items():
        heading = name.removesuffix("_id").replace("_", " ")
        table.add_column(heading, justify="right" if kind.is_numeric() else "left", overflow="fold")
    for row in frame.iter_rows():
        table.add_row(*(format_amount(cell) if isinstance(cell, float) else str(cell or "") for cell in row))
    return table


def _create_console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console
