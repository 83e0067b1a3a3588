"""The campaigns planner, as the pipeline sees it."""

from phosplan.models.campaigns import result_tables, tables
from phosplan.models.campaigns.check.verdict import check
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.replanning.hooks import REPLANNER
from phosplan.models.campaigns.solve import solve
from phosplan.models.campaigns.view import view
from phosplan.models.planner import Planner

PLANNER = Planner(
    name="campaigns",
    purpose="Chooses the routing, size and start of the batch campaigns that serve the orders, across all plants.",
    settings=tables.SETTINGS,
    inputs=tables.INPUTS,
    results=result_tables.RESULTS,
    derive=derive,
    solve=solve,
    check=check,
    view=view,
    replanner=REPLANNER,
)
