"""Says what the shop floor is told of a campaigns plan."""

from phosplan.models.core.contract.floor import FloorGuide
from phosplan.models.core.contract.replanner import PlannedCase


class CampaignsFloor(FloorGuide):
    """Gives each campaign its name and its routing."""

    resource_noun = "Facility"

    def list_instructions(self, planned: PlannedCase) -> dict[str, str]:
        """Return a text such as "Campaign C0001, routing mid-1." for each campaign."""
        rows = planned.plan["schedule"]["campaign_id", "routing_id"].rows()
        return {campaign: f"Campaign {campaign}, routing {routing}." for campaign, routing in rows}
