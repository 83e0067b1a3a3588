"""Reads a site's deployments from Prefect's database, which needs neither a running server nor its login."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.serving.homes import Home

# Prefect does not promise these tables. If they change, the query fails, and the check says that it was not made.
_DEPLOYMENTS = sa.text("""
    SELECT d.id, f.name || '/' || d.name AS name, d.parameters, d.paused, s.active, s.parameters AS own_parameters,
           q.is_paused OR p.is_paused AS is_pool_paused
    FROM deployment d
    JOIN flow f ON f.id = d.flow_id
    LEFT JOIN deployment_schedule s ON s.deployment_id = d.id
    LEFT JOIN work_queue q ON q.id = d.work_queue_id
    LEFT JOIN work_pool p ON p.id = q.work_pool_id
    WHERE d.entrypoint LIKE 'phosplan.flows.%'
    ORDER BY 2
""").columns(parameters=sa.JSON, own_parameters=sa.JSON)
_RUNS = sa.text("""
    SELECT deployment_id, expected_start_time AS due, CAST(state_type AS TEXT) AS state, state_name, tags
    FROM flow_run
    WHERE deployment_id IS NOT NULL AND expected_start_time IS NOT NULL
    ORDER BY expected_start_time, created
""").columns(due=sa.DateTime, tags=sa.JSON)


@dataclass(frozen=True)
class FlowRun:
    """A run of a deployment, which may still lie ahead."""

    due: datetime
    state: str  # such as SCHEDULED or CRASHED
    state_name: str
    is_scheduled: bool  # as opposed to started by hand


@dataclass(frozen=True)
class Deployment:
    """A deployment of one of phosplan's flows."""

    name: str
    parameters: list[dict[str, Any]]  # for each of its schedules
    is_paused: bool  # itself, or any of its schedules
    is_pool_paused: bool
    runs: list[FlowRun]  # in the order in which they are due


def find_prefect_home() -> Path:
    """Return this account's PREFECT_HOME."""
    from prefect.settings import get_current_settings

    return get_current_settings().home.absolute()


def find_site_home(out: Path) -> Home:
    """Return the Prefect home that `serve` has given to this output folder or, if there is none, PREFECT_HOME."""
    shared = Home(find_prefect_home())
    homes = [shared, *shared.further_homes]
    return next((home for home in homes if str(out.resolve()) in home.output_folders), shared)


def read_deployments(home: Home) -> list[Deployment]:
    """Return the deployments in a home's database, sorted by name. Nothing is written, and no database is created."""
    url = _find_database(home)
    if url.get_backend_name() == "sqlite" and not Path(str(url.database)).exists():
        return []
    with _connect(url) as connection:
        rows, runs = connection.execute(_DEPLOYMENTS).all(), connection.execute(_RUNS).all()
    deployments = []
    for first in {row.id: row for row in rows}.values():
        schedules = [row for row in rows if row.id == first.id and row.active is not None]
        deployments.append(
            Deployment(
                name=first.name,
                parameters=[first.parameters | (row.own_parameters or {}) for row in schedules],
                is_paused=bool(first.paused) or not all(row.active for row in schedules),
                is_pool_paused=bool(first.is_pool_paused),
                runs=[_as_flow_run(run) for run in runs if run.deployment_id == first.id],
            )
        )
    return deployments


def _as_flow_run(row: Any) -> FlowRun:
    due = row.due.astimezone(UTC) if row.due.tzinfo else row.due.replace(tzinfo=UTC)
    return FlowRun(due, row.state, row.state_name, SCHEDULED_TAG in row.tags)


def _find_database(home: Home) -> sa.URL:
    """Return the address of a home's database. Prefect's settings may have moved that of PREFECT_HOME."""
    configured = _read_database_setting()
    if home.folder != find_prefect_home() or configured is None:
        return sa.URL.create("sqlite", database=str(home.database))
    url = sa.make_url(configured)
    return url.set(drivername="sqlite" if url.get_backend_name() == "sqlite" else "postgresql+psycopg")


def _read_database_setting() -> str | None:
    from prefect.settings import get_current_settings

    url = get_current_settings().server.database.connection_url
    return url.get_secret_value() if url else None


@contextmanager
def _connect(url: sa.URL) -> Iterator[sa.Connection]:
    options = {"timeout": 30} if url.get_backend_name() == "sqlite" else {"connect_timeout": 30}
    with sa.create_engine(url, poolclass=sa.NullPool, connect_args=options).connect() as connection:
        yield connection
