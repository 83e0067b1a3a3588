"""Judges whether best_effort lets a plan change a fixed campaign, from the tables alone."""

import numpy as np

from phosplan.models.campaigns.check.context import Campaign, CheckContext, Times
from phosplan.models.core.tables import Row

_SHORT = -1e-5


def is_allowed_change(context: CheckContext, given: Row, planned: Row | None) -> bool:
    """Return whether a fixed campaign is impossible as given, and is only dropped, cut or started later."""
    if not context.settings["best_effort"]:
        return False
    if planned is not None:
        has_begun = given["start"] < context.start
        starts_well = planned["start"] == given["start"] or (not has_begun and planned["start"] > given["start"])
        if not starts_well or planned["routing_id"] != given["routing_id"] or planned["batches"] > given["batches"]:
            return False
    campaign = _replay(context, given)
    return _meets_shutdown(context, campaign) or any(_lacks(context, campaign, each) for each in campaign.recipe)


def _replay(context: CheckContext, given: Row) -> Campaign:
    return Campaign(context, given | {"end": given["start"], "setup": True, "cleanup": True})


def _meets_shutdown(context: CheckContext, campaign: Campaign) -> bool:
    closes = campaign.yield_times[-1] + campaign.cleanup
    stops = (stop for name in campaign.facilities for stop in context.rows("maintenance", facility_id=name))
    return any(max(stop["start"], campaign.occupied_from) < min(stop["end"], closes) for stop in stops)


def _lacks(context: CheckContext, campaign: Campaign, flow: Row) -> bool:
    """Return whether an input of a campaign runs short from its start on, unless new campaigns make more."""
    if flow["direction"] != "input" or flow["product_id"] not in context.made_products:
        return False
    changes = _list_given_changes(context, flow["product_id"])
    times = np.concatenate([times for times, _ in changes])
    amounts = np.concatenate([np.full(len(times), quantity) for times, quantity in changes])
    counts = (times >= context.start) & (times <= context.end)
    moments, index = np.unique(times[counts], return_inverse=True)
    levels = np.bincount(index, amounts[counts], len(moments)).cumsum()
    return bool((levels[moments >= campaign.start] < _SHORT).any())


def _list_given_changes(context: CheckContext, item: str) -> list[tuple[Times, float]]:
    """Return an item's given changes. A fixed campaign yields only if the plan has left it as it is."""
    changes = [(np.array([context.start]), row["quantity"]) for row in context.rows("inventory", item_id=item)]
    changes += [(np.array([row["time"]]), row["quantity"]) for row in context.rows("movements", item_id=item)]
    kept = {(row["campaign_id"], row["start"], row["batches"]) for row in context.schedule}
    for flow in context.rows("recipes", product_id=item):
        for routing in context.rows("routings", process_id=flow["process_id"]):
            quantity = routing["batch_size"] * flow["fraction"]
            for given in context.rows("fixed_campaigns", routing_id=routing["routing_id"]):
                if flow["direction"] == "input":
                    changes.append((_replay(context, given).take_times, -quantity))
                elif (given["campaign_id"], given["start"], given["batches"]) in kept:
                    changes.append((_replay(context, given).yield_times, quantity))
    return changes
