"""Promises a quantity of a product: from the stock that nothing else needs, or by new campaigns in the plan's gaps."""

from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

import polars as pl

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.chains import chain_of
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.problem import NEVER, Change, Demand, Plan, Problem
from phosplan.models.campaigns.replanning.replanner import DECIDED, fresh_names, plan_in
from phosplan.models.campaigns.results.ledger import Ledger
from phosplan.models.campaigns.results.objective import objective_table
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.breeding import Breeder
from phosplan.models.campaigns.search.workshop import Draft, Workshop
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import add_row, apply_edits, with_rows
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Frames
from phosplan.models.replanning.stocks import lowest_level_from
from phosplan.models.search.kernels import compile_kernels

col = pl.col

_TICK = timedelta(microseconds=1)
# What rounding may leave a stock below zero, and the kernels would take for a demand.
_TOP_UP = 2e-5


class CampaignsPromiser(OrderPromiser):
    def __init__(self, planned: PlannedCase) -> None:
        self._frames, self._problem = planned.plan, derive(planned.case)
        self._plan = plan_in(self._problem, planned.plan)
        changes = Ledger(self._problem, self._plan).changes
        self._changes = self._with_reserves(changes.filter("made")["item_id", "time", "quantity"])
        self._lacking = _lacking(changes)
        self._objective = float(planned.plan["objective"]["value"].sum())
        self._start: datetime = planned.case.settings["horizon_start"]
        self.products = set(self._changes["item_id"]) | set(
            planned.case.tables["recipes"].filter(direction="output")["product_id"]
        )

    def _with_reserves(self, changes: pl.DataFrame) -> pl.DataFrame:
        """What is left at the end is kept for the orders that the plan does not serve."""
        owed = (
            self._frames["deliveries"]
            .filter(col("time").is_null())
            .group_by(item_id="product_id")
            .agg(owed=col("quantity").sum())
        )
        left = (
            changes.group_by("item_id").agg(col("quantity").sum()).join(owed, on="item_id").filter(col("quantity") > 0)
        )
        reserves = left.select(
            "item_id", time=pl.lit(self._problem.horizon, pl.Int64), quantity=-pl.min_horizontal("quantity", "owed")
        )
        return pl.concat([changes, reserves])

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Less what the plan owes to orders that it does not serve."""
        owed = self._frames["deliveries"].filter(col("time").is_null(), product_id=enquiry.product_id)["quantity"].sum()
        return max(lowest_level_from(self._frames["stocks"], enquiry.product_id, enquiry.due) - float(owed), 0.0)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        problem, due = self._problem, (enquiry.due - self._start) // _TICK
        demand = Demand(0, enquiry.order_id, problem.products.index(enquiry.product_id), enquiry.quantity, due, 1.0)
        draft = self._served(demand, (enquiry.now - self._start) // _TICK, options)
        if draft.deliveries[0] >= NEVER or draft.fitness.broken:
            return None
        added, delivery = draft.plan().campaigns, int(draft.deliveries[0])
        names, time = fresh_names(problem.case, self._frames["schedule"]), self._start + delivery * _TICK
        plan = Plan(
            [*self._plan.campaigns, *added],
            [*self._plan.deliveries, delivery],
            [*self._plan.names, *(next(names) for _ in added)],
        )
        order = {"order_id": enquiry.order_id, "product_id": enquiry.product_id, "quantity": enquiry.quantity}
        edit = add_row(TABLES["orders"], **order, due=time)
        whole = replace(
            problem, case=apply_edits(problem.case, [edit]), demands=[*problem.demands, replace(demand, due=delivery)]
        )
        stock = min(self.unallocated_stock(replace(enquiry, due=time)), enquiry.quantity) if added else enquiry.quantity
        ledger = Ledger(whole, plan)
        extra = float(objective_table(ledger)["value"].sum()) - self._objective
        short = sorted(
            item for item, lack in _lacking(ledger.changes).items() if lack > self._lacking.get(item, 0.0) + 1e-4
        )
        caveat = f" It needs more of these raw materials than is coming: {', '.join(short)}." if short else ""
        return Quote(time, stock, extra, [edit], self._decisions(plan, enquiry.order_id, time), caveat)

    def _served(self, demand: Demand, now: int, options: SolveOptions) -> Draft:
        """The better of the preferred routings and those that the decoder chooses."""
        problem = self._alone(demand, now)
        network, genome = packing.network_of(problem), packing.genome_of(problem, requirements.single(problem))
        workshop = Workshop(network, packing.given_of(problem), packing.Room(problem).empty_state())
        compile_kernels([workshop.decoding_call(genome)], options.on_notice)
        drafts = []
        for free in (False, True):
            founder = Breeder(network, genome, Random(0), free=free).founder(free=free)
            workshop.decode(genome, founder.order, founder.genes)
            drafts.append(workshop.draft())
        return min(drafts, key=lambda draft: (draft.deliveries[0], draft.fitness))

    def _alone(self, demand: Demand, now: int) -> Problem:
        """The problem of this one demand, in which all that the plan does on its chain is given."""
        problem = self._problem
        chain = [problem.processes[index] for index in chain_of(problem, demand.product)]
        products = {problem.products[each]: each for process in chain for each in (*process.inputs, *process.outputs)}
        facilities = {each for process in chain for routing in process.routings for each in routing.facilities}
        changes = self._changes.filter(col("item_id").is_in(list(products)))
        lowest = changes.group_by("item_id").agg(col("quantity").cum_sum().min()).filter(col("quantity") < 0)
        every = [*problem.fixed, *self._plan.campaigns]
        # A saved setup depends on all the facilities of a routing.
        facilities |= {
            each
            for one in every
            if facilities.intersection(problem.routings[one.routing].facilities)
            for each in problem.routings[one.routing].facilities
        }
        top_ups = [Change(products[item], 0, min(-level, _TOP_UP)) for item, level in lowest.iter_rows()]
        return replace(
            problem,
            demands=[demand],
            processes=[replace(each, frozen=max(each.frozen, now)) for each in problem.processes]
            if now
            else problem.processes,
            changes=top_ups + [Change(products[item], time, quantity) for item, time, quantity in changes.iter_rows()],
            fixed=sorted(
                (each for each in every if facilities.intersection(problem.routings[each.routing].facilities)),
                key=lambda each: each.start,
            ),
        )

    def _decisions(self, plan: Plan, order: str, time: datetime) -> Frames:
        known, schedule = len(self._plan.campaigns), self._frames["schedule"].select(DECIDED)
        rows = []
        for name, (routing, start, size) in zip(plan.names[known:], plan.campaigns[known:], strict=True):
            values = (name, self._problem.routings[routing].name, self._start + start * _TICK, size)
            rows.append(dict(zip(DECIDED, values, strict=True)))
        deliveries = with_rows(self._frames["deliveries"]["order_id", "time"], [{"order_id": order, "time": time}])
        return {"schedule": with_rows(schedule, rows), "deliveries": deliveries}


def _lacking(changes: pl.DataFrame) -> dict[str, float]:
    """The most that each raw material is short."""
    return dict(
        changes.filter(~col("made")).group_by("item_id").agg(-col("quantity").cum_sum().min().clip(None, 0)).iter_rows()
    )
