"""The campaigns planner, as replanning sees it."""

from phosplan.models.campaigns.replanning import carrying, keeping
from phosplan.models.campaigns.replanning.desk import CampaignsDesk
from phosplan.models.campaigns.replanning.remedies import remedies
from phosplan.models.replanning.hooks import Replanner

REPLANNER = Replanner(
    due="due",
    opening={"inventory": ("item_id", "quantity")},
    fixed=("fixed_campaigns",),
    hurried={"method": "auto", "work_limit": 1},
    work=keeping.work,
    adopt=keeping.adopt,
    remaining=keeping.remaining,
    unfit=keeping.unfit,
    holding=keeping.holding,
    pinned=keeping.pinned,
    elapsed=carrying.elapsed,
    carry=carrying.carry,
    remedies=remedies,
    unserved=keeping.unserved,
    named=keeping.named,
    desk=CampaignsDesk,
)
