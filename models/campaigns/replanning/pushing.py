"""Describes a draft's campaigns and shutdowns as the blocks that a drag pushes aside. Times are microseconds."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.problem import ROOM_SLACK
from phosplan.models.campaigns.replanning.blocks import Block, Hold, landing_reach, list_arrangements, open_ranges
from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.ownership import is_partly_in, is_wholly_in
from phosplan.models.campaigns.replanning.replanner import STOCK_SLACK
from phosplan.models.campaigns.replanning.subnetwork import is_among, list_item_changes
from phosplan.models.core.periods import period_length
from phosplan.models.core.tables import Row

col = pl.col

_MICROSECOND = timedelta(microseconds=1)
# How often the arrangements are worked out, each time with the stocks of the campaigns that the last ones pushed.
_ROUNDS = 4


class Surroundings:
    """What a dragged campaign has to fit between, in the plants that a user is editing."""

    def __init__(self, draft: CampaignsDraft, dragged: str, plants: Collection[str], now: datetime) -> None:
        case = draft.case
        self._draft, self._origin = draft, case.settings["horizon_start"]
        self._step, self._horizon = period_length(case) // _MICROSECOND, parameters.horizon_length(case)
        self._now, self._frozen = self._to_offset(now), dict(parameters.frozen_until(case).rows())
        is_pinned = col("campaign_id").is_in(case.tables["fixed_campaigns"]["campaign_id"].implode())
        has_begun = col("start") - col("setup") * col("has_setup") < self._now
        near = draft.campaigns.filter(is_partly_in(plants))
        near = near.with_columns(stays=is_pinned | has_begun | ~is_wholly_in(plants)).sort("campaign_id")
        self._campaigns = {row["campaign_id"]: row for row in near.iter_rows(named=True)}
        self._dragged = self._campaigns.pop(dragged) | {"stays": False}
        self._blocks = {name: self._block(row) for name, row in self._campaigns.items()}
        self._narrowed: dict[str, Block] = {}
        self._stops = [Block("", 0, [Hold(*stop)]) for stop in parameters.shutdowns(case).rows()]
        self._stocks = _StockWindows(draft, [self._dragged])

    def list_arrangements(self, routing: Row, batches: int, start: datetime) -> list[dict[str, datetime]]:
        """Return ways to fit the campaign in at or near a start, each as its start and those of what it pushes."""
        block, narrowed = self._dragged_block(routing, batches, start), set[str]()
        is_own = routing["routing_id"] == self._dragged["routing_id"]
        reach = landing_reach(block, self._dragged["start"] if is_own else None)
        blocks = dict(self._blocks)
        for left in reversed(range(_ROUNDS)):
            found = list_arrangements(block, [*blocks.values(), *self._stops], self._step, reach)
            pushed = {name for starts in found for name in starts} - narrowed - {block.id}
            if not (pushed and left):
                break
            blocks |= self._narrowed_blocks(pushed)
            narrowed |= pushed
        return [{name: self._to_instant(time) for name, time in starts.items()} for starts in found]

    def open_ranges(self, routing: Row, batches: int, *, may_push: bool) -> list[tuple[datetime, datetime]]:
        """Return the ranges of starts that suit the stocks, and are clear of what cannot give way.

        Without `may_push`, nothing gives way.
        """
        if may_push:
            held = set(routing["facilities"])
            near = {name for name, campaign in self._campaigns.items() if not held.isdisjoint(campaign["facilities"])}
            blocks = list((self._blocks | self._narrowed_blocks(near)).values())
        else:
            blocks = [replace(block, window=None) for block in self._blocks.values()]
        spans = open_ranges(self._dragged_block(routing, batches, self._origin), [*blocks, *self._stops], self._step)
        return [(self._to_instant(first), self._to_instant(last)) for first, last in spans]

    def _narrowed_blocks(self, names: Collection[str]) -> dict[str, Block]:
        """Return the blocks of these campaigns, with the windows that the stocks leave them."""
        if new := {name: self._campaigns[name] for name in names if name not in self._narrowed}:
            stocks = _StockWindows(self._draft, new.values())
            self._narrowed |= {name: stocks.narrow(self._blocks[name], campaign) for name, campaign in new.items()}
        return {name: self._narrowed[name] for name in names}

    def _dragged_block(self, routing: Row, batches: int, start: datetime) -> Block:
        campaign = self._dragged | routing | {"batches": batches, "start": self._to_offset(start)}
        return self._stocks.narrow(self._block(campaign), campaign)

    def _block(self, campaign: Row) -> Block:
        length = campaign["flow"] + campaign["batches"] * campaign["cycle"]
        setup, cleanup = campaign["setup"], campaign["cleanup"]
        holds = [Hold(facility, 0, length, setup, cleanup) for facility in campaign["facilities"]]
        first = max(self._now, campaign["available"], self._frozen.get(campaign["process_id"], 0)) + setup
        window = None if campaign["stays"] else (first, self._horizon - length - cleanup)
        return Block(campaign["campaign_id"], campaign["start"], holds, window, campaign["routing_id"])

    def _to_offset(self, moment: datetime) -> int:
        return int((moment - self._origin) // _MICROSECOND)

    def _to_instant(self, offset: int) -> datetime:
        moment: datetime = self._origin + offset * _MICROSECOND
        return moment


class _StockWindows:
    """Works out when each of some campaigns can start as far as the stocks go, if all the others stay."""

    def __init__(self, draft: CampaignsDraft, campaigns: Collection[Row]) -> None:
        case = draft.case
        limiting = parameters.made_products(case) | parameters.enforced_raw_materials(case)
        recipes = case.tables["recipes"].filter(
            is_among("product_id", limiting), is_among("process_id", {each["process_id"] for each in campaigns})
        )
        self._recipes = recipes["process_id", "product_id", "direction", "fraction"].rows_by_key("process_id")
        items = set(recipes["product_id"])
        changes = list_item_changes(case, draft.campaigns, items)
        suppliers = parameters.suppliers(case).filter(is_among("item_id", items))
        self._changes = _to_arrays(changes, suppliers.select("item_id", time="lead", quantity=np.inf))
        self._capacities = {item: most for item, most in parameters.capacities(case).items() if item in items}
        self._tank_changes = {}
        if self._capacities:
            # Deliveries follow the stock, so an order may make room from when it is due.
            orders = parameters.orders(case).filter(is_among("product_id", items))
            served = orders.join(draft.decisions["deliveries"].drop_nulls(), on="order_id", how="semi")
            leaving = served.select(-col("quantity"), item_id="product_id", time=col("due").clip(0))
            self._tank_changes = _to_arrays(changes, leaving)

    def narrow(self, block: Block, campaign: Row) -> Block:
        """Narrow a window, so that each batch finds its inputs and is done before another campaign lacks its output.

        Each batch also finds room for its outputs, and takes its inputs before their tanks overflow.
        """
        if block.window is None:
            return block
        (first, last), earlier = block.window, np.arange(campaign["batches"])
        for item, direction, fraction in self._recipes.get(campaign["process_id"], ()):
            if item not in self._changes:
                continue
            names, times, quantities = self._changes[item]
            is_own = names == block.id
            times, levels = times[~is_own], quantities[~is_own].cumsum()
            size = campaign["batch_size"] * fraction
            if item in self._capacities:
                first, last = self._narrow_by_tank(item, campaign, -size if direction == "input" else size, first, last)
            if direction == "input":
                spare = np.minimum.accumulate(levels[::-1])[::-1]
                supplied = np.searchsorted(spare, (earlier + 1) * size - STOCK_SLACK)
                # With larger or more batches, it may need more than there will ever be.
                if supplied[-1] == len(times) and len(earlier) * size > STOCK_SLACK - quantities[is_own].sum():
                    return replace(block, window=(last + 1, last))
                starts = np.append(times, 0)[supplied] - earlier * campaign["cycle"]
                first = int(starts[supplied < len(times)].max(initial=first))
            else:
                needed = np.searchsorted(np.maximum.accumulate(-levels), earlier * size + STOCK_SLACK, side="right")
                starts = np.append(times, 0)[needed] - campaign["flow"] - (earlier + 1) * campaign["cycle"]
                last = int(starts[needed < len(times)].min(initial=last))
        return replace(block, window=(first, last))

    def _narrow_by_tank(self, item: str, campaign: Row, size: float, first: int, last: int) -> tuple[int, int]:
        """Narrow the first and the last start of a campaign whose batches each add `size` to a tank."""
        names, times, quantities = self._tank_changes[item]
        ends_instant, capacity = np.append(np.diff(times) > 0, True), self._capacities[item] + ROOM_SLACK
        if quantities.cumsum()[ends_instant].max() > capacity:
            return first, last  # the check knows which overflows are allowed
        times, levels = times[ends_instant], (quantities * (names != campaign["campaign_id"])).cumsum()[ends_instant]
        earlier = np.arange(campaign["batches"])
        if size < 0:
            full = np.searchsorted(np.maximum.accumulate(levels), capacity - earlier * size, side="right")
            starts = np.append(times, 0)[full] - earlier * campaign["cycle"]
            return first, int(starts[full < len(times)].min(initial=last))
        room = np.searchsorted(capacity - np.maximum.accumulate(levels[::-1])[::-1], (earlier + 1) * size)
        starts = np.append(times, 0)[room] - campaign["flow"] - (earlier + 1) * campaign["cycle"]
        # Before the first change the tank is empty.
        waits = (room < len(times)) & ((room > 0) | ((earlier + 1) * size > capacity))
        return int(starts[waits].max(initial=first)), last


def _to_arrays(changes: pl.DataFrame, more: pl.DataFrame) -> dict[str, tuple[NDArray[Any], ...]]:
    """Return each item's campaign ids, times and quantities in order.

    They are arrays, since the targets of one drag ask for the windows of hundreds of campaigns.
    """
    if more.height:
        changes = parameters.sort_stock_changes(pl.concat([changes, more], how="diagonal"))
    return {
        item: tuple(rows[name].to_numpy() for name in ("campaign_id", "time", "quantity"))
        for (item,), rows in changes.partition_by("item_id", as_dict=True).items()
    }
