"""Finds what is wrong with a planner's runs: those that gave no plan or cannot be read, and those that did not come."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from phosplan.board.attention.entries import Entry, Kind, Link
from phosplan.board.run_summaries import RunSummary
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.solutions import Status
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.schedule_status import ScheduleStatus

_FAILURES = {
    Status.INVALID_INPUT: "The newest export has errors, so it is not planned",
    Status.INFEASIBLE: "The newest run found that no plan is possible",
    Status.NO_PLAN: "The newest run found no plan in time",
    Status.FAILED: "The newest run failed",
}
# A plan is renewed every week, unless the last plans show a shorter rhythm. A run may be late by the grace.
_WEEK, _GRACE = timedelta(days=7), timedelta(hours=12)
_PLANS_FOR_RHYTHM = 4
# A scheduled run may wait this long for the worker, and for the planners before it.
_WAIT = timedelta(hours=1)


def list_failures(
    runs: Sequence[RunSummary], latest: RunSummary | None, redact: Callable[[str], str], *, may_run: bool
) -> Iterator[Entry]:
    """Yield an entry for each run without a plan that no later plan has made good. `runs` are newest first.

    A change on the board builds on the export before, so it does not make good an export that could not be planned.
    """
    published, exported = (latest.finished_at, latest.first_origin().finished_at) if latest else (None, None)
    open_runs = [
        run
        for run in runs
        if not run.has_plan
        and ((since := exported if run.origin is None else published) is None or run.finished_at > since)
    ]
    yield from (describe_unreadable(run.planner, run.id) for run in open_runs if run.status is None)
    failed = [run for run in open_runs if run.status]
    # The newest says how things stand. If that tried to mend an export, the run of that export is listed too.
    for run in dict.fromkeys([*failed[:1], *[each for each in failed if each.origin is None][:1]]):
        yield _describe_failure(run, redact(run.message), has_older_plan=latest is not None, may_run=may_run)


def _describe_failure(run: RunSummary, message: str, *, has_older_plan: bool, may_run: bool) -> Entry:
    assert run.status is not None
    is_invalid = run.status is Status.INVALID_INPUT
    links = [Link("See the problems" if is_invalid else "See the run", run.planner, "history", {"run": run.id})]
    if may_run and run.status in (Status.INFEASIBLE, Status.NO_PLAN):
        links.insert(0, Link("See the repairs", run.planner, "repairs"))
    elif may_run:
        links.append(Link("Load an export", run.planner, "import"))
    state = "The board still shows the plan from before it." if has_older_plan else "There is no plan yet."
    return Entry(Kind.FAILED_RUN, [run.planner], _FAILURES[run.status], f"{message} {state}".strip(), links, run.id)


def describe_unreadable(planner: str, run_id: str | None) -> Entry:
    """Return the entry for a stored run that cannot be read. The cause names the server's files, so it is logged."""
    text = "Whatever is wrong in it is missing from this list. Ask an administrator: the server's log has the cause."
    link = Link("See the history", planner, "history", {"run": run_id} if run_id else {})
    return Entry(Kind.UNREADABLE, [planner], "A stored run cannot be read", text, [link], run_id)


def list_missing_runs(
    planner: str, schedules: Sequence[ScheduleStatus], runs: Sequence[RunSummary], clock: datetime
) -> Iterator[Entry]:
    """Yield an entry for each schedule whose last run has left nothing in the planner's history.

    Any later run of an export makes that good, or has an entry of its own if it failed.
    """
    exported = max((run.finished_at for run in runs if run.origin is None), default=None)
    for schedule in schedules:
        if planner in schedule.planners and (fault := _find_fault(schedule, clock)):
            due, title, advice = fault
            if exported is None or exported < due:
                text = f"{schedule.deployment} was due on {due.astimezone(UTC):%a %-d %b at %H:%M} UTC. {advice}"
                yield Entry(Kind.OVERDUE_RUN, [planner], title, text, [Link("See the history", planner, "history")])


def _find_fault(schedule: ScheduleStatus, clock: datetime) -> tuple[datetime, str, str] | None:
    """Return when a schedule's run was due, a title and some advice, unless all is well with it."""
    ask = "Ask an administrator: the Prefect UI has the cause."
    if schedule.next_due and clock > schedule.next_due + _WAIT:
        return schedule.next_due, "The scheduled run was missed", "Ask an administrator to start `phosplan serve`."
    if (due := schedule.last_due) is None or schedule.last_state == "COMPLETED":
        return None
    is_open = schedule.last_state in ("SCHEDULED", "PENDING", "RUNNING")
    if schedule.has_crashed:
        return due, "The scheduled run crashed", "It is being made up for." if is_open else ask
    if schedule.last_state == "FAILED":
        return due, "The scheduled run failed", ask
    if not is_open or clock > due + _WAIT:
        return due, "The scheduled run was missed", "It has not finished yet." if is_open else ask
    return None


def find_overdue(plan: DraftPlan, runs: Sequence[RunSummary], clock: datetime, *, may_run: bool) -> Entry | None:
    """Return an entry if the plan has run out, or if its successor should have come by now.

    Like an export's age, this is told from the start of the plan's horizon, so a change on the board renews nothing.
    """
    case, name, grid = plan.case, plan.planner.name, TimeGrid(plan.case)
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    # A plan in whole days includes its last day.
    runs_out = end if isinstance(end, datetime) else as_instant(case, end + timedelta(days=1))
    rhythm = _find_rhythm(runs)
    if clock > runs_out:
        title, text = "The plan has run out", f"It ends on {grid.format_time(end)}, and no newer plan has come."
    elif clock > as_instant(case, start) + rhythm + _GRACE:
        every = {1: "day", 7: "week"}.get(rhythm.days, f"{rhythm.days} days")
        title = "The next plan is overdue"
        text = f"The latest plan starts on {grid.format_time(start)}, and a new one is expected every {every}."
    else:
        return None
    link = Link("Load an export", name, "import") if may_run else Link("See the history", name, "history")
    return Entry(Kind.OVERDUE_RUN, [name], title, text, [link])


def _find_rhythm(runs: Sequence[RunSummary]) -> timedelta:
    """Return the longest step between the starts of the last four horizons, in whole days and at most a week."""
    starts = sorted({run.horizon_start for run in runs if run.has_plan and run.horizon_start})[-_PLANS_FOR_RHYTHM:]
    if len(starts) < _PLANS_FOR_RHYTHM:
        return _WEEK
    return min(max(later - earlier for earlier, later in pairwise(starts)), _WEEK)
