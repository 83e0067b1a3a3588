"""Carries out a release: it finds the plan, reads the mapping, writes to the target and keeps a record."""

import getpass
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.periods import time_zone_of
from phosplan.models.registry import PLANNERS
from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.sources import SecretLookup, add_password
from phosplan.tasks.reading.urls import parse_database_url
from phosplan.tasks.releasing.databases import release_to_database
from phosplan.tasks.releasing.files import release_to_files
from phosplan.tasks.releasing.horizon import GivenTime, Horizon, choose_horizon
from phosplan.tasks.releasing.mapping import OutboundMapping, read_outbound_mapping, site_mapping_file
from phosplan.tasks.releasing.records import Release, TableOutcome, lock_records, write_record
from phosplan.tasks.releasing.rows import SiteTable, build_site_table
from phosplan.tasks.stored_runs import LATEST, StoredRun, find_run, latest_run


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no name
        return ""


@dataclass(frozen=True)
class ReleaseRequest:
    """Says which plan to release, how much of it, and by which mapping."""

    out: Path
    run: str  # a run's id, or a planner's name for its latest plan
    mapping: Path | None = None  # by default the site's own, in the output folder
    start: GivenTime = None
    until: GivenTime = None
    days: int | None = None
    dry_run: bool = False
    user: str = field(default_factory=_system_user)
    now: datetime = field(default_factory=lambda: datetime.now(UTC))


def release_plan(request: ReleaseRequest, secrets: SecretLookup) -> Release:
    """Release a plan, or with `dry_run` only say what that would do. If it raises an error, nothing is recorded."""
    if request.until and request.days is not None:
        raise UsageError("Give the end of the horizon or a number of days, and not both.")
    run = find_plan(request.out, request.run)
    if request.dry_run:
        return _write_to_target(request, run, secrets)[0]
    with lock_records(request.out, run.planner.name):
        release, tables = _write_to_target(request, run, secrets)
        content = {
            table.name: {"columns": [column.heading for column in table.columns], "rows": table.released}
            for table in tables
        }
        try:
            write_record(request.out, release, content)
        except OSError as error:
            return replace(release, warnings=[*release.warnings, f"The release is made, but not recorded: {error}."])
    return release


def find_plan(out: Path, name: str) -> StoredRun:
    """Return the run that has this id or, given a planner's name, its latest plan. It must have a checked plan."""
    run = latest_run(out, name) if name in PLANNERS else find_run(out, name, LATEST)
    if run is None:
        raise UsageError(f"There is no plan of {name} in {out}.")
    if not run.has_plan:
        raise UsageError(f"The run {run.id} has no checked plan, so there is nothing to release.")
    return run


def _write_to_target(request: ReleaseRequest, run: StoredRun, secrets: SecretLookup) -> tuple[Release, list[SiteTable]]:
    file = request.mapping or site_mapping_file(request.out, run.planner.name)
    mapping = read_outbound_mapping(file, run.planner)
    days = mapping.settings.days if request.days is None else request.days
    horizon = choose_horizon(run.case, request.start, request.until, days, request.now)
    tables = [build_site_table(run, mapping, name, horizon) for name in mapping.tables]
    warnings = list(_find_warnings(request.out, run, tables, horizon))
    target, outcomes = _write_tables(request, mapping, file.parent, tables, horizon, secrets)
    zone = time_zone_of(run.case)
    start, until = horizon.start.astimezone(zone), horizon.until.astimezone(zone)
    verb = "This would release" if request.dry_run else "Released"
    headline = f"{verb} the work that starts from {start:%a %-d %b %H:%M} until {until:%a %-d %b %H:%M}."
    release = Release(
        run_id=run.id,
        planner=run.planner.name,
        released_at=request.now,
        user=request.user,
        dry_run=request.dry_run,
        target=target,
        start=start,
        until=until,
        tables=[{name: value for name, value in asdict(each).items() if name != "warnings"} for each in outcomes],
        warnings=warnings + [f"{each.to}: {warning}" for each in outcomes for warning in each.warnings],
        message=" ".join([headline, *map(_describe_outcome, outcomes)]),
    )
    return release, tables


def _write_tables(
    request: ReleaseRequest,
    mapping: OutboundMapping,
    folder: Path,
    tables: Sequence[SiteTable],
    horizon: Horizon,
    secrets: SecretLookup,
) -> tuple[str, list[TableOutcome]]:
    """Write the tables to the mapping's target, and return a name for it that holds no secret."""
    if address := parse_database_url(mapping.target, folder):
        try:
            address = add_password(address, mapping.password_env, mapping.password_secret, secrets)
        except UnreadableError as error:
            raise PhosplanError(f"{error.message} {error.advice}") from None
        return address.label, release_to_database(address, tables, horizon, dry_run=request.dry_run)
    target = (folder / mapping.target).resolve()
    if target.is_relative_to((request.out / "runs").resolve()):
        raise UsageError("The target is among the published runs, which never change. Give another folder.")
    return str(target), release_to_files(target, tables, mapping.settings, dry_run=request.dry_run)


def _find_warnings(out: Path, run: StoredRun, tables: Sequence[SiteTable], horizon: Horizon) -> Iterator[str]:
    """Yield what the user may not expect of the plan that they release."""
    if (latest := latest_run(out, run.planner.name)) and latest.id != run.id:
        yield f"This is not the latest plan, which is {latest.id}."
    for table in tables:
        if early := sum(horizon.plan_start <= row.start < horizon.start for row in table.rows if row.start):
            yield f"The horizon leaves out the first {_count_rows(early)} of {table.name}."
        if table.source.start and (undated := sum(row.start is None for row in table.rows)):
            yield f"The release leaves out {_count_rows(undated)} of {table.name} with no {table.source.start.name}."


def _describe_outcome(outcome: TableOutcome) -> str:
    changes = "" if outcome.added is None else f" ({outcome.added:,} added, {outcome.removed:,} removed)"
    return f"{outcome.to}: {_count_rows(outcome.rows)}{changes}."


def _count_rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"
