"""The blending planner, as replanning sees it."""

from phosplan.models.blending.replanning import carrying, keeping
from phosplan.models.blending.replanning.desk import BlendingDesk
from phosplan.models.blending.replanning.remedies import remedies
from phosplan.models.blending.replanning.savings import savings
from phosplan.models.replanning.hooks import Replanner

REPLANNER = Replanner(
    due="latest_end",
    opening={
        "inventory": ("ore_id", "primary_stock", "secondary_stock"),
        "in_progress": ("order_id", "blend_start", "blend_end", "treatment_end"),
    },
    hurried={"target_gap": 1.0},
    work=keeping.work,
    adopt=keeping.adopt,
    remaining=keeping.remaining,
    unfit=keeping.unfit,
    holding=keeping.holding,
    pinned=keeping.pinned,
    elapsed=carrying.elapsed,
    carry=carrying.carry,
    remedies=remedies,
    desk=BlendingDesk,
    savings=savings,
)
