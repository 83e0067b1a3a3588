"""The lines planner, as replanning sees it."""

from phosplan.models.lines.replanning import carrying, keeping
from phosplan.models.lines.replanning.desk import LinesDesk
from phosplan.models.lines.replanning.remedies import remedies
from phosplan.models.replanning.hooks import Replanner

REPLANNER = Replanner(
    due="latest_end",
    opening={"inventory": ("item_id", "quantity"), "in_progress": ("order_id", "line_id", "product_id", "end")},
    hurried={"target_gap": 1.0, "method": "auto", "work_limit": None},
    work=keeping.work,
    adopt=keeping.adopt,
    remaining=keeping.remaining,
    unfit=keeping.unfit,
    holding=keeping.holding,
    pinned=keeping.pinned,
    elapsed=carrying.elapsed,
    carry=carrying.carry,
    remedies=remedies,
    desk=LinesDesk,
)
