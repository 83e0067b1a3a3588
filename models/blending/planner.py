"""Puts the parts of the blending planner together."""

from phosplan.models.blending import result_tables, tables
from phosplan.models.blending.check.verdict import check
from phosplan.models.blending.derive import derive
from phosplan.models.blending.replanning.display import BlendingDisplay
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.blending.replanning.editor import BlendingEditor
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.floor import BlendingFloor
from phosplan.models.blending.replanning.inputs import BlendingInputEditor
from phosplan.models.blending.replanning.margin_cost import measure_margin_cost
from phosplan.models.blending.replanning.promising import BlendingPromiser
from phosplan.models.blending.replanning.relaxations import BlendingExplainer
from phosplan.models.blending.replanning.replanner import BlendingReplanner
from phosplan.models.blending.replanning.rollover import BlendingRollover
from phosplan.models.blending.service import BlendingService
from phosplan.models.blending.solve import solve
from phosplan.models.blending.view import view
from phosplan.models.core.contract.planner import Labels, Planner


class BlendingPlanner(Planner):
    """Plans the ore blends of the mines."""

    name = "blending"
    purpose = "Chooses the site, routing, ore blend and dates of each order, and the daily conveyor loads."
    labels = Labels(place="Site, routing")
    settings = tables.SETTINGS
    inputs = tables.INPUTS
    results = result_tables.RESULTS
    figures_to_minimise = ("ore_cost", "routing_cost", "deviation_cost", "deviation")
    scatter_figures = ("deviation", "routing_cost")

    derive = staticmethod(derive)
    solve = staticmethod(solve)
    check = staticmethod(check)
    view = staticmethod(view)
    analyse = staticmethod(measure_margin_cost)

    headline_figures = (("delivered", "Delivered"), ("deviation", "Off target"))
    service = BlendingService()
    replanner = BlendingReplanner()
    rollover = BlendingRollover()
    explainer = BlendingExplainer()
    floor = BlendingFloor()
    draft_type = BlendingDraft
    editor = BlendingEditor()
    input_editor = BlendingInputEditor()
    display = BlendingDisplay()
    fixer = BlendingFixer()
    promiser_type = BlendingPromiser


PLANNER = BlendingPlanner()
