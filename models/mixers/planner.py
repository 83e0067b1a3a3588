"""The mixers planner, as the pipeline sees it."""

from phosplan.models.mixers import result_tables, tables
from phosplan.models.mixers.check.verdict import check
from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.replanning.hooks import REPLANNER
from phosplan.models.mixers.solve import solve
from phosplan.models.mixers.trade_off import choose
from phosplan.models.mixers.view import view
from phosplan.models.planner import Planner

PLANNER = Planner(
    name="mixers",
    purpose="Chooses which mixers load each truck and when, for little waiting and little cleaning.",
    settings=tables.SETTINGS,
    inputs=tables.INPUTS,
    results=result_tables.RESULTS,
    derive=derive,
    solve=solve,
    check=check,
    view=view,
    replanner=REPLANNER,
    shared_rules=("periods",),
    choose=choose,
)
