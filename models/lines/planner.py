"""The lines planner, as the pipeline sees it."""

from phosplan.models.lines import result_tables, tables
from phosplan.models.lines.check.verdict import check
from phosplan.models.lines.derive import derive
from phosplan.models.lines.replanning.hooks import REPLANNER
from phosplan.models.lines.solve import solve
from phosplan.models.lines.view import view
from phosplan.models.planner import Planner

PLANNER = Planner(
    name="lines",
    purpose="Chooses the line and the start of each fertilizer order, within its window and the stock limits.",
    settings=tables.SETTINGS,
    inputs=tables.INPUTS,
    results=result_tables.RESULTS,
    derive=derive,
    solve=solve,
    check=check,
    view=view,
    replanner=REPLANNER,
    shared_rules=("periods",),
)
