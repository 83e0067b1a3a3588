"""Defines the Prefect flow that releases a plan to the ERP."""

from typing import Annotated, Any

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from pydantic import Field

from phosplan.flows.artifacts import escape_markdown
from phosplan.flows.forms import OutPath, require_absolute_path
from phosplan.flows.secrets import prefect_secret
from phosplan.tasks.releasing.release import ReleaseRequest, release_plan


@flow(name="release", description="Writes a plan's work to the ERP, by an outbound mapping.")
def release(
    run: Annotated[str, Field(description="The id of a run, or a planner's name for its latest plan.")],
    out: OutPath,
    mapping: Annotated[str, Field(description="An absolute path. Empty: outbound/PLANNER.toml in out.")] = "",
    start: Annotated[str, Field(description="Like 2027-01-04 06:00, at the plant. Empty: the plan's start.")] = "",
    until: Annotated[str, Field(description="The end of the horizon. A date alone includes that day.")] = "",
    days: Annotated[int, Field(ge=0, description="In place of until. 0: as the mapping says.")] = 0,
    dry_run: Annotated[bool, Field(description="Only say what would be written.")] = False,
) -> dict[str, Any]:
    """Write the work that starts within a horizon to the files or the tables that an outbound mapping names."""
    file = require_absolute_path(mapping, "mapping") if mapping else None
    request = ReleaseRequest(require_absolute_path(out, "out"), run, file, start, until, days or None, dry_run)
    outcome = release_plan(request, prefect_secret)
    get_run_logger().info(outcome.message)
    for warning in outcome.warnings:
        get_run_logger().warning(warning)
    text = "\n\n".join(map(escape_markdown, [outcome.message, *outcome.warnings]))
    create_markdown_artifact(text, key=f"{outcome.planner}-release")
    return outcome.summary()
