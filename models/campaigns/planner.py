"""Puts the parts of the campaigns planner together."""

from phosplan.models.campaigns import result_tables, tables
from phosplan.models.campaigns.check.verdict import check
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.replanning.display import CampaignsDisplay
from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.editor import CampaignsEditor
from phosplan.models.campaigns.replanning.fixing import CampaignsFixer
from phosplan.models.campaigns.replanning.floor import CampaignsFloor
from phosplan.models.campaigns.replanning.inputs import CampaignsInputEditor
from phosplan.models.campaigns.replanning.partition import CampaignsPlants
from phosplan.models.campaigns.replanning.promising import CampaignsPromiser
from phosplan.models.campaigns.replanning.relaxations import CampaignsExplainer
from phosplan.models.campaigns.replanning.replanner import CampaignsReplanner
from phosplan.models.campaigns.replanning.rollover import CampaignsRollover
from phosplan.models.campaigns.service import CampaignsService
from phosplan.models.campaigns.solve import solve
from phosplan.models.campaigns.view import view
from phosplan.models.core.contract.planner import Labels, Planner


class CampaignsPlanner(Planner):
    """Plans the batch campaigns of a network of plants."""

    name = "campaigns"
    purpose = "Chooses the routing, size and start of the batch campaigns that serve the orders, across all plants."
    labels = Labels(place="Routing", quantity="Batches")
    settings = tables.SETTINGS
    inputs = tables.INPUTS
    results = result_tables.RESULTS
    figures_to_minimise = ("mean_lateness", "setups", "makespan", "raw_shortages")

    derive = staticmethod(derive)
    solve = staticmethod(solve)
    check = staticmethod(check)
    view = staticmethod(view)

    service = CampaignsService()
    replanner = CampaignsReplanner()
    rollover = CampaignsRollover()
    explainer = CampaignsExplainer()
    floor = CampaignsFloor()
    draft_type = CampaignsDraft
    editor = CampaignsEditor()
    input_editor = CampaignsInputEditor()
    display = CampaignsDisplay()
    plants = CampaignsPlants()
    fixer = CampaignsFixer()
    promiser_type = CampaignsPromiser


PLANNER = CampaignsPlanner()
