"""The blending planner, as the pipeline sees it."""

from phosplan.models.blending import results, tables
from phosplan.models.blending.check.verdict import check
from phosplan.models.blending.derive import derive
from phosplan.models.blending.replanning.hooks import REPLANNER
from phosplan.models.blending.search.solve import solve
from phosplan.models.blending.view import view
from phosplan.models.planner import Planner

PLANNER = Planner(
    name="blending",
    purpose="Chooses the site, routing, ore blend and dates of each order, and the daily conveyor loads.",
    settings=tables.SETTINGS,
    inputs=tables.INPUTS,
    results=results.RESULTS,
    derive=derive,
    solve=solve,
    check=check,
    view=view,
    replanner=REPLANNER,
)
