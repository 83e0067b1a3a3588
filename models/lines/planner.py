"""Puts the parts of the lines planner together."""

from phosplan.models.core.contract.planner import Labels, Planner
from phosplan.models.lines import result_tables, tables
from phosplan.models.lines.check.verdict import check
from phosplan.models.lines.derive import derive
from phosplan.models.lines.replanning.display import LinesDisplay
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.editor import LinesEditor
from phosplan.models.lines.replanning.fixing import LinesFixer
from phosplan.models.lines.replanning.floor import LinesFloor
from phosplan.models.lines.replanning.inputs import LinesInputEditor
from phosplan.models.lines.replanning.partition import LinesPlants
from phosplan.models.lines.replanning.promising import LinesPromiser
from phosplan.models.lines.replanning.relaxations import LinesExplainer
from phosplan.models.lines.replanning.replanner import LinesReplanner
from phosplan.models.lines.replanning.rollover import LinesRollover
from phosplan.models.lines.service import LinesService
from phosplan.models.lines.solve import solve
from phosplan.models.lines.view import view


class LinesPlanner(Planner):
    """The planner that chooses the line and the start of each fertilizer order."""

    name = "lines"
    purpose = "Chooses the line and the start of each fertilizer order, within its window and the stock limits."
    labels = Labels(place="Line")
    settings = tables.SETTINGS
    inputs = tables.INPUTS
    results = result_tables.RESULTS
    figures_to_minimise = (
        "production_cost",
        "changeover_cost",
        "lateness_cost",
        "holding_cost",
        "transfer_cost",
        "demurrage_cost",
        "unserved_ships",
        "waiting_hours",
        "late_lots",
        "makespan",
        "changeover_hours",
        "alerts",
    )
    shared_sql_folders = ("periods",)

    derive = staticmethod(derive)
    solve = staticmethod(solve)
    check = staticmethod(check)
    view = staticmethod(view)

    headline_figures = (
        ("utilisation", "Utilisation"),
        ("changeover_hours", "Changeovers"),
        ("demurrage_cost", "Demurrage"),
    )
    service = LinesService()
    replanner = LinesReplanner()
    rollover = LinesRollover()
    explainer = LinesExplainer()
    floor = LinesFloor()
    draft_type = LinesDraft
    editor = LinesEditor()
    input_editor = LinesInputEditor()
    display = LinesDisplay()
    plants = LinesPlants()
    fixer = LinesFixer()
    promiser_type = LinesPromiser


PLANNER = LinesPlanner()
