"""Declares the flows' parameters, from which the Prefect UI builds its forms, and checks the paths among them."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model

from phosplan.flows.cases import find_case_candidates
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import Column, ColumnKind
from phosplan.models.registry import PLANNERS, planner_names
from phosplan.tasks.reading.urls import URL_WITH_PASSWORD, parse_database_url
from phosplan.tasks.stored_runs import latest_run

CasePath = Annotated[
    str,
    Field(
        description="A folder with a file per table, a workbook or a mapping file, by its absolute path; "
        "or a database URL with no password in it.",
        # The server then refuses the run, and does not store the password among its parameters.
        json_schema_extra={"not": {"pattern": URL_WITH_PASSWORD}},
    ),
]
CasesPath = Annotated[
    str,
    Field(
        description=f"A folder with one case per planner, such as {PLANNERS[0]}/ and {PLANNERS[1]}/. An absolute path."
    ),
]
OutPath = Annotated[str, Field(description="Where the run is published. An absolute path.")]
TimeLimit = Annotated[float, Field(gt=0, description="Seconds for one planner's whole solve. The best plan is kept.")]
SolverName = Annotated[
    Literal["auto", "gurobi", "highs"],
    Field(description="auto takes Gurobi if its licence accepts the model, and else HiGHS."),
]
Seed = Annotated[int, Field(description="Another seed makes the search take another path.")]
RunId = Annotated[str, Field(description="The id of a run that has a trade-off, or latest.")]
RunOrPlanner = Annotated[str, Field(description="The id of a run, or a planner's name for its newest run.")]
if TYPE_CHECKING:
    PlannerName = str
    PromisingPlannerName = str
else:  # the form lists the names, which a type checker cannot take from the registry
    PlannerName = Annotated[Literal[PLANNERS], Field(description="The planner.")]
    PromisingPlannerName = Annotated[
        Literal[*planner_names(lambda planner: planner.promiser_type)], Field(description="Whose latest plan is asked.")
    ]
FirstDay = Annotated[
    date | None, Field(description="Of the rolled horizon. Empty: the day for which the run is scheduled.")
]
ExplainFlag = Annotated[bool, Field(description="If there is no plan, say why and offer repairs.")]
DiscardEditsFlag = Annotated[
    bool, Field(description="Forget the changes that were made in phosplan, and are not in the export.")
]
SkipUnusedFlag = Annotated[bool, Field(description="End as Skipped if the planner has neither a case nor a plan.")]
Now = Annotated[str, Field(description="Nothing changes before this time. Empty: the clock.")]
PlantName = Annotated[str, Field(description="Where it is wanted, in a case that has plants. Empty: at any.")]
TradeOffPoint = Annotated[int, Field(ge=1, description="The plan's number in that run's trade-off.")]
SettingOverrides = Annotated[
    dict[str, str | bool] | None,
    Field(description="Values by name. Each replaces that of every case whose planner has it."),
]

# An instant stays text. The form's picker would fix it in the browser's zone, and cannot give a date with no time.
_FIELD_TYPES = {
    ColumnKind.TEXT: str,
    ColumnKind.NUMBER: float,
    ColumnKind.INTEGER: int,
    ColumnKind.BOOLEAN: bool,
    ColumnKind.DATE: date,
    ColumnKind.INSTANT: str,
}


def settings_form(planner: Planner) -> Any:
    """Return the type of a flow's parameter `settings`: a Pydantic model with a field for each of the settings.

    A field that is left empty keeps the case's own value.
    """
    fields: dict[str, Any] = {each.name: _setting_field(each) for each in planner.settings if len(each.choices) != 1}
    form = create_model("Settings", __config__=ConfigDict(extra="forbid"), **fields)
    return Annotated[form | None, Field(description="These replace the case's own settings.")]


def _setting_field(setting: Column) -> tuple[Any, Any]:
    """Return the type and the Pydantic field for one setting, with its choices and its range."""
    hint = " Like 2027-01-04 06:00, in the case's time zone." if setting.kind is ColumnKind.INSTANT else ""
    limits: dict[str, Any] = {"ge": setting.at_least, "gt": setting.above, "le": setting.at_most, "lt": setting.below}
    kind = Literal[setting.choices] if setting.choices else _FIELD_TYPES[setting.kind]
    # A factory keeps the default out of the schema. The form would send it for each empty field, and be refused.
    return kind, Field(default_factory=lambda: None, description=setting.description + hint, **limits)


def require_absolute_path(path: str, name: str) -> Path:
    """Return the parameter `name` as a path, and refuse a relative one.

    A deployment runs in a temporary directory, where a plan at a relative path would be lost.
    """
    if not Path(path).is_absolute():
        shown = address.label if "://" in path and (address := parse_database_url(path)) else path
        raise UsageError(f"The parameter {name} must be an absolute path on the worker's machine, not '{shown}'.")
    return Path(path)


def resolve_case(case: str, planner: str) -> str | Path:
    """Return the database URL or the path that the parameter `case` stands for.

    If DIR/PLANNER does not exist but a single case is named like it, such as DIR/PLANNER.xlsx, that one is taken.
    """
    if "://" in case:
        return case
    found = find_case_candidates(require_absolute_path(case, "case"), planner)
    return found[0] if len(found) == 1 else Path(case)


def is_planner_unused(planner: str, case: str, out: Path) -> bool:
    """Return whether a planner has neither a case nor a published plan, so that its scheduled run can be skipped.

    Once there is a plan, a missing case means that an export has failed, and someone must be told.
    """
    return (
        "://" not in case
        and not find_case_candidates(require_absolute_path(case, "case"), planner)
        and not latest_run(out, planner)
    )
