"""Builds the JSON of the board's responses from plans and drafts.

`plants` are always the plants that the user may see in detail. Details of the other plants are left out.
"""

from collections.abc import Collection
from datetime import UTC, datetime, time
from typing import Any

from phosplan.board.plan_cache import PublishedPlan
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.editor import MasterDataGrid
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.tables import Case, ColumnKind

Json = dict[str, Any]


def epoch_milliseconds(moment: Moment) -> int:
    """Convert an instant or a date to milliseconds since 1970. A date counts as its midnight in UTC."""
    instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round((instant if instant.tzinfo else instant.replace(tzinfo=UTC)).timestamp() * 1000)


def clock_json(case: Case) -> Json:
    """Return the `zone` in which a case's times are shown, and whether it is planned in whole days (`daily`)."""
    is_daily = not isinstance(case.settings["horizon_start"], datetime)
    return {"zone": "UTC" if is_daily else case.settings["timezone"], "daily": is_daily}


def has_stock_rights(draft: DraftPlan, plants: Collection[str]) -> bool:
    """Return whether a user of these plants may see stocks, and with them alerts, recipes and messages.

    The plants of a network share these with every user. Any other case shows them only to the users of its plants.
    """
    return bool(plants) or draft.planner.plants.is_network


def grid_json(draft: DraftPlan, grid: MasterDataGrid, plants: Collection[str]) -> Json:
    """Describe a master data table as an editable grid, with only the rows of these plants."""
    table = draft.planner.tables[grid.table]
    rows = draft.planner.plants.visible_rows(draft, grid.table, plants)
    key = [name for name in table.key if name in table.required_key or rows[name].count()]
    return {
        "table": grid.table,
        "down": [name for name in grid.down if name in key],
        "across": grid.across,
        "values": grid.values,
        "key": key,
        "columns": {
            column.name: {
                "description": column.description,
                "unit": column.unit,
                "is_text": column.kind is ColumnKind.TEXT,
                "is_needed": column.needs_value,
            }
            for column in table.columns
        },
        "rows": rows.select(*key, *grid.values).to_dicts(),
    }


def list_worsened_shortages(before: PublishedPlan, after: PublishedPlan, plants: Collection[str]) -> list[str]:
    """Return the messages of these plants' shortages that are new or larger in `after`, the largest first."""
    display = after.run.planner.display
    earlier = display.shortages(before.draft_plan, plants)
    worse = (
        (size, message)
        for key, (size, message) in display.shortages(after.draft_plan, plants).items()
        if size > 1.0001 * earlier.get(key, (0.0,))[0]
    )
    return [message for _, message in sorted(worse, reverse=True)]


def planner_json(planner: Planner) -> Json:
    """Describe a planner's labels and capabilities, so that the page needs to know none by name."""
    labels = planner.labels
    return {
        "name": planner.name,
        "purpose": planner.purpose,
        "labels": {"place": labels.place, "quantity": labels.quantity, "delay": labels.delay},
        "can_pin": planner.fixer is not None,
        "can_promise": planner.promiser_type is not None,
        "has_plants": planner.plants.is_divided,
        "initial_stock_curves": planner.display.initial_stock_curves,
        "settings": [{"name": each.name, "choices": each.choices} for each in planner.settings],
    }
