"""The mixers planner, as replanning sees it."""

from phosplan.models.mixers.replanning import carrying, keeping
from phosplan.models.mixers.replanning.remedies import remedies
from phosplan.models.replanning.hooks import Replanner

REPLANNER = Replanner(
    due="arrival",
    opening={"mixers": ("mixer_id", "current_product")},
    hurried={"target_gap": 1.0, "method": "auto", "work_limit": None, "trade_off": None},
    work=keeping.work,
    adopt=keeping.adopt,
    remaining=keeping.remaining,
    elapsed=carrying.elapsed,
    carry=carrying.carry,
    remedies=remedies,
)
