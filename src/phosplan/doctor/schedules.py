"""Checks that the site's schedules are registered, point at its folders, and run on time."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from phosplan.doctor.findings import Finding, Verdict
from phosplan.doctor.ports import is_prefect_running
from phosplan.doctor.prefect_state import Deployment, find_site_home, read_deployments
from phosplan.tasks.output_folder import lock_file
from phosplan.tasks.schedule_status import SERVE_FOLDER

_GRACE = timedelta(minutes=15)
_TIME = "%Y-%m-%d %H:%M UTC"
_RESUME = "Resume it in the Prefect UI."


def check_schedules(cases: Path | None, out: Path, port: int) -> Iterator[Finding]:
    """Check each deployment that has a schedule, in the Prefect home that belongs to the output folder."""
    home = find_site_home(out)
    deployments = read_deployments(home)
    if not deployments:
        advice = "Start `phosplan serve`. If it runs, give doctor the same account and PREFECT_HOME."
        yield Finding("schedules", Verdict.FAILED, f"No deployment is registered in {home.folder}.", advice)
        return
    if not (scheduled := [each for each in deployments if each.parameters]):
        advice = "Unless another scheduler runs the plans, add one to your prefect.yaml."
        yield Finding("schedules", Verdict.WARNING, "No deployment has a schedule.", advice)
    elif not is_prefect_running(port):
        text = f"No schedule fires, since no Prefect server answers on port {port}."
        yield Finding("schedules", Verdict.FAILED, text, "Start `phosplan serve`.")
    elif not _is_served(out):
        text = f"No `phosplan serve` runs for {out}, so the Prefect server on port {port} may be another site's."
        yield Finding("schedules", Verdict.UNKNOWN, text, "Start `phosplan serve`, or give this site's --port.")
    is_busy = any(run.state == "RUNNING" for each in deployments for run in each.runs)
    for deployment in scheduled:
        faults = [*_check_folders(deployment, cases, out), *_check_runs(deployment, datetime.now(UTC), is_busy=is_busy)]
        yield from faults or [_describe_next_run(deployment)]


def _is_served(out: Path) -> bool:
    """Return whether a `serve` holds this output folder's lock."""
    if not (file := out / SERVE_FOLDER / "lock").exists():
        return False
    try:
        with lock_file(file, wait=False):
            return False
    except BlockingIOError:
        return True


def _check_folders(deployment: Deployment, cases: Path | None, out: Path) -> Iterator[Finding]:
    name = f"schedule {deployment.name}"
    advice = "Give serve and doctor the same --cases and --out, and check your prefect.yaml."
    for given in deployment.parameters:
        if Path(given.get("out", "")).resolve() != out.resolve():
            yield Finding(name, Verdict.FAILED, f"It writes to {given.get('out')}, and not to {out}.", advice)
        if not (source := given.get("cases") or given.get("case")):
            continue
        if cases is None:
            yield Finding(name, Verdict.UNKNOWN, f"It reads {source}, which may be another site's.", "Give --cases.")
        elif "://" in source:
            yield Finding(name, Verdict.WARNING, f"It reads a database, and not a case in {cases}.", advice)
        elif cases.resolve() not in (Path(source).resolve(), *(each.resolve() for each in Path(source).parents)):
            yield Finding(name, Verdict.FAILED, f"It reads {source}, which is not in {cases}.", advice)


def _check_runs(deployment: Deployment, now: datetime, *, is_busy: bool) -> Iterator[Finding]:
    name = f"schedule {deployment.name}"
    if deployment.is_paused:
        yield Finding(name, Verdict.WARNING, "It is paused.", _RESUME)
    if deployment.is_pool_paused:
        yield Finding(name, Verdict.FAILED, "Its work pool or queue is paused, so its runs wait.", _RESUME)
    due = [run for run in deployment.runs if run.is_scheduled and run.due <= now]
    if late := [run for run in due if run.state in ("SCHEDULED", "PENDING") and run.due < now - _GRACE]:
        text = f"It is late: the run for {late[0].due:{_TIME}} has not started."
        if is_busy:
            yield Finding(name, Verdict.WARNING, text, "Another run has the worker. Cancel that if it is stuck.")
        else:
            yield Finding(name, Verdict.FAILED, text, "See that `phosplan serve` runs, and read serve.log.")
    elif due and due[-1].state in ("FAILED", "CRASHED", "CANCELLED"):
        text = f"Its last run, for {due[-1].due:{_TIME}}, has ended as {due[-1].state_name}."
        yield Finding(name, Verdict.WARNING, text, "Its page in the Prefect UI has the reason.")


def _describe_next_run(deployment: Deployment) -> Finding:
    name = f"schedule {deployment.name}"
    if waiting := [run for run in deployment.runs if run.is_scheduled and run.state == "SCHEDULED"]:
        return Finding(name, Verdict.OK, f"It has this site's folders, and is due at {waiting[0].due:{_TIME}}.")
    advice = "A running server creates the next runs within a minute. If it does not, the schedule has ended."
    return Finding(name, Verdict.WARNING, "It has no run ahead.", advice)
