"""The flows' parameters, as the Prefect UI shows them in its form."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model

from phosplan.models.errors import UsageError
from phosplan.models.planner import Planner
from phosplan.models.tables import Kind

CasePath = Annotated[
    str,
    Field(
        description="A folder with one file per table, or a workbook with one sheet per table. An absolute path.",
    ),
]
CasesPath = Annotated[
    str, Field(description="A folder with one case per planner, such as blending/. An absolute path.")
]
OutPath = Annotated[str, Field(description="Where the run is published. An absolute path.")]
TimeLimit = Annotated[float, Field(gt=0, description="Seconds for one planner's whole solve. The best plan is kept.")]
SolverName = Annotated[
    Literal["auto", "gurobi", "highs"],
    Field(description="auto takes Gurobi if its licence accepts the model, and else HiGHS."),
]
Seed = Annotated[int, Field(description="Another seed makes the search take another path.")]
Overrides = Annotated[dict[str, str] | None, Field(description="Values by name, which replace those of the cases.")]

_TYPES = {Kind.TEXT: str, Kind.NUMBER: float, Kind.INTEGER: int, Kind.DATE: date}


def settings_form(planner: Planner) -> Any:
    """The annotation of a planner's settings: a field for each. One left empty keeps the case's own value."""
    fields: dict[str, Any] = {
        setting.name: (_TYPES[setting.kind], Field(None, description=setting.description))
        for setting in planner.settings
        if len(setting.choices) != 1
    }
    form = create_model("Settings", __config__=ConfigDict(extra="forbid"), **fields)
    return Annotated[form | None, Field(description="These replace the case's own settings.")]


def absolute(path: str, name: str) -> Path:
    """A deployment runs in a temporary directory, where a plan at a relative path would be lost."""
    if not Path(path).is_absolute():
        raise UsageError(f"The parameter {name} must be an absolute path on the worker's machine, not '{path}'.")
    return Path(path)
