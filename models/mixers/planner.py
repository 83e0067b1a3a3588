"""Puts the parts of the mixers planner together."""

from phosplan.models.core.contract.planner import Labels, Planner
from phosplan.models.mixers import result_tables, tables
from phosplan.models.mixers.check.verdict import check
from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.replanning.display import MixersDisplay
from phosplan.models.mixers.replanning.draft import MixersDraft
from phosplan.models.mixers.replanning.editor import MixersEditor
from phosplan.models.mixers.replanning.fixing import MixersFixer
from phosplan.models.mixers.replanning.floor import MixersFloor
from phosplan.models.mixers.replanning.inputs import MixersInputEditor
from phosplan.models.mixers.replanning.relaxations import MixersExplainer
from phosplan.models.mixers.replanning.replanner import MixersReplanner
from phosplan.models.mixers.replanning.rollover import MixersRollover
from phosplan.models.mixers.service import MixersService
from phosplan.models.mixers.solve import solve
from phosplan.models.mixers.trade_off import MixersTradeOff
from phosplan.models.mixers.view import view


class MixersPlanner(Planner):
    """Plans the mixers that load trucks."""

    name = "mixers"
    purpose = "Chooses which mixers load each truck and when, for little waiting and little cleaning."
    labels = Labels(place="Mixer", delay="waiting")
    settings = tables.SETTINGS
    inputs = tables.INPUTS
    results = result_tables.RESULTS
    figures_to_minimise = ("waiting", "mean_waiting", "longest_waiting", "cleanings", "cleaning_cost")
    shared_sql_folders = ("periods",)

    derive = staticmethod(derive)
    solve = staticmethod(solve)
    check = staticmethod(check)
    view = staticmethod(view)

    service = MixersService()
    replanner = MixersReplanner()
    rollover = MixersRollover()
    fixer = MixersFixer()
    explainer = MixersExplainer()
    floor = MixersFloor()
    draft_type = MixersDraft
    editor = MixersEditor()
    display = MixersDisplay()
    input_editor = MixersInputEditor()
    trade_off = MixersTradeOff()


PLANNER = MixersPlanner()
