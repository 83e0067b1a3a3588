"""Promises a quantity of a product: from the stock that nothing else needs, or by new campaigns in the plan's gaps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

import polars as pl

from phosplan.models.campaigns import parameters, requirements
from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.forecasts import net_orders
from phosplan.models.campaigns.given_stocks import list_usable_changes
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Demand, Problem, StockChange
from phosplan.models.campaigns.replanning.replanner import (
    DECISION_COLUMNS,
    derive_as_planned,
    generate_campaign_ids,
    read_plan,
)
from phosplan.models.campaigns.results.frames import PlanFrames
from phosplan.models.campaigns.results.objective import build_objective_table
from phosplan.models.campaigns.results.purchases import add_purchases
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.genetic_operators import GeneticOperators
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote, Trial
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_rows, with_settings, with_tables
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames
from phosplan.models.replanning.stocks import lowest_level_from
from phosplan.models.search.kernels import compile_kernels

col = pl.col

_MICROSECOND = timedelta(microseconds=1)
# Rounding may leave a stock this far below zero. It is topped up, or the kernels would add a campaign for it.
_TOP_UP = 2e-5
# A trial frees at most this many campaigns, since a brief solve does not find a date for every order with more.
_MOST_FREED = 60
# How often a quote is worked out, if its date keeps moving into the period of another forecast.
_MOST_DATES = 4


class CampaignsPromiser(OrderPromiser):
    """Quotes a delivery date by scheduling the enquiry's campaigns around the plan, and prepares the trials."""

    replanning_seconds = 3.0

    def __init__(self, planned: PlannedCase) -> None:
        super().__init__(planned)
        self._tables, self._problem = planned.plan, derive_as_planned(planned.case, planned.plan)
        self._plan = read_plan(self._problem, planned.plan)
        frames = PlanFrames(self._problem, self._plan)
        made = frames.changes.filter("made")["item_id", "time", "quantity"]
        self._raw_changes = frames.changes.filter(
            col("item_id").is_in(list(parameters.enforced_raw_materials(planned.case)))
        )
        self._reserves = self._reserve_for_backlog(made)
        self._changes = pl.concat([made, self._reserves])
        self._shortfalls = _raw_material_shortfalls(frames)
        self.objective: float = float(planned.plan["objective"]["value"].sum())
        self._start: datetime = planned.case.settings["horizon_start"]
        self.products = set(self._changes["item_id"]) | parameters.made_products(planned.case)

    def _reserve_for_backlog(self, changes: pl.DataFrame) -> pl.DataFrame:
        """Return withdrawals at the horizon's end, which keep what is left there for the orders that are not served."""
        backlog = (
            self._tables["deliveries"]
            .filter(col("time").is_null())
            .group_by(item_id="product_id")
            .agg(backlog=col("quantity").sum())
        )
        left = (
            changes.group_by("item_id")
            .agg(col("quantity").sum())
            .join(backlog, on="item_id")
            .filter(col("quantity") > 0)
        )
        return left.select(
            "item_id", time=pl.lit(self._problem.horizon, pl.Int64), quantity=-pl.min_horizontal("quantity", "backlog")
        )

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Leave out the stock that the plan's unserved orders are waiting for."""
        backlog = (
            self._tables["deliveries"].filter(col("time").is_null(), product_id=enquiry.product_id)["quantity"].sum()
        )
        return max(lowest_level_from(self._tables["stocks"], enquiry.product_id, enquiry.due) - float(backlog), 0.0)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery that is found from free stock and new campaigns, or None."""
        problem, found = self._problem, self._schedule_enquiry(enquiry, options)
        if found is None:
            return None
        added, delivery = found.to_plan().campaigns, int(found.deliveries[0])
        names = generate_campaign_ids(problem.case, self._tables["schedule"])
        time = self._start + delivery * _MICROSECOND
        plan = Plan(
            [*self._plan.campaigns, *added],
            [*self._plan.deliveries, delivery],
            [*self._plan.names, *(next(names) for _ in added)],
        )
        edits = self.order_edits(replace(enquiry, due=time))
        whole = replace(
            problem,
            case=apply_edits(problem.case, edits),
            demands=[*problem.demands, self._to_demand(replace(enquiry, due=time))],
        )
        stock = min(self.unallocated_stock(replace(enquiry, due=time)), enquiry.quantity) if added else enquiry.quantity
        frames = PlanFrames(whole, plan)
        extra = float(build_objective_table(frames)["value"].sum()) - self.objective
        caveat = _describe_shortfalls(self._shortfalls, _raw_material_shortfalls(frames))
        return Quote(time, stock, extra, edits, self._build_decisions(plan, enquiry.order_id, time), caveat)

    def order_edits(self, enquiry: Enquiry) -> list[Edit]:
        """Return the edit that adds the order."""
        order = {"order_id": enquiry.order_id, "product_id": enquiry.product_id, "quantity": enquiry.quantity}
        return [add_row(TABLES["orders"], **order, due=enquiry.due)]

    def started_work(self, now: datetime) -> Collection[str]:
        """Return the campaigns that have taken a facility before now, and those that the case fixes."""
        begun = self._tables["occupation"].filter(col("start") < now)["campaign_id"].drop_nulls()
        return {*begun, *self._problem.case.tables["fixed_campaigns"]["campaign_id"]}

    def list_scopes(self, enquiry: Enquiry) -> Sequence[Collection[str]]:
        """Free the first campaigns that hold the facilities of the product's chain, and then all if they are few."""
        problem, schedule = self._problem, self._tables["schedule"]
        chain = [problem.processes[each] for each in find_chain(problem, problem.products.index(enquiry.product_id))]
        facilities = {each for process in chain for routing in process.routings for each in routing.facilities}
        rivals = [routing.name for routing in problem.routings if facilities.intersection(routing.facilities)]
        in_the_way = schedule.filter(col("routing_id").is_in(rivals), col("start").is_between(enquiry.now, enquiry.due))
        near = in_the_way.sort("start", "campaign_id")["campaign_id"].head(_MOST_FREED).to_list()
        return [near, schedule["campaign_id"].to_list()] if schedule.height <= _MOST_FREED else [near]

    def prepare_trial(self, enquiry: Enquiry, held: Case, fixed: Collection[str]) -> Trial:
        """Turn every delivery into a withdrawal, since an order of campaigns may always be late."""
        tables, new = held.tables, {"order_id": enquiry.order_id, "time": enquiry.due}
        left = col("quantity") - col("order_id").replace_strict(self._used_forecasts(enquiry), default=0.0)
        served = self._tables["deliveries"].drop_nulls("time").select("product_id", "time", left).rows()
        kept = [(item, held.settings["horizon_end"], -quantity) for item, _, quantity in self._reserves.rows()]
        leaving = [*served, *kept, (enquiry.product_id, enquiry.due, enquiry.quantity)]
        withdrawals = ({"item_id": item, "time": time, "quantity": -quantity} for item, time, quantity in leaving)
        case = with_tables(
            with_settings(held, best_effort=False, method="auto", work_limit=None),
            orders=tables["orders"].clear(),
            movements=with_rows(tables["movements"], withdrawals),
            routings=tables["routings"].with_columns(available_from=pl.max_horizontal("available_from", enquiry.now)),
            fixed_campaigns=self._tables["schedule"].filter(col("campaign_id").is_in(list(fixed)))[DECISION_COLUMNS],
        )
        deliveries = with_rows(self._tables["deliveries"]["order_id", "time"], [new])
        return Trial(
            case,
            lambda plan: {"schedule": plan["schedule"], "deliveries": deliveries},
            # With best_effort a tank may overflow, which the trial rules out.
            proof_case=None if kept or (self._problem.is_best_effort and self._problem.tanks) else case,
        )

    def review(self, enquiry: Enquiry, replanned: PlannedCase) -> str:
        """Name the raw materials that the new plan lacks more of."""
        shortages = replanned.plan["shortages"].filter(kind="raw_material")
        worst = shortages.group_by("item_id").agg(col("quantity").max())
        return _describe_shortfalls(self._shortfalls, dict(worst.iter_rows()))

    def redate(self, enquiry: Enquiry, decisions: Frames) -> Frames:
        """Deliver the new order at its due date."""
        time = pl.when(order_id=enquiry.order_id).then(enquiry.due).otherwise("time").alias("time")
        return {**decisions, "deliveries": decisions["deliveries"].with_columns(time)}

    def _to_demand(self, enquiry: Enquiry) -> Demand:
        product, due = self._problem.products.index(enquiry.product_id), (enquiry.due - self._start) // _MICROSECOND
        return Demand(0, enquiry.order_id, product, enquiry.quantity, due, 1.0)

    def _used_forecasts(self, enquiry: Enquiry) -> dict[str, float]:
        """Return how much of each forecast the enquiry would use up as a firm order."""
        case = self._problem.case
        if case.settings["forecasts"] == "add":
            return {}
        both = net_orders(case).join(net_orders(apply_edits(case, self.order_edits(enquiry))), on="order_id")
        used = both.select("order_id", used=col("quantity") - col("quantity_right"))
        return dict(used.filter(col("used") > 0).iter_rows())

    def _schedule_enquiry(self, enquiry: Enquiry, options: SolveOptions) -> ScoredPlan | None:
        """Return new campaigns and a delivery for an enquiry, which may take the stock of the forecasts it uses up."""
        used = self._used_forecasts(enquiry)
        for _ in range(_MOST_DATES):
            found = self._schedule_demand(self._single_demand_problem(enquiry, used), options)
            overflows = found.fitness.excess and (used or not self._problem.is_best_effort)
            if found.deliveries[0] >= NEVER or overflows:
                return None
            enquiry = replace(enquiry, due=self._start + int(found.deliveries[0]) * _MICROSECOND)
            assumed, used = used, self._used_forecasts(enquiry)
            if used == assumed:
                return found
        return None

    def _schedule_demand(self, problem: Problem, options: SolveOptions) -> ScoredPlan:
        """Return new campaigns for one demand, on the better of the preferred routings and the decoder's choice."""
        network = packing.pack_network(problem)
        genome = packing.pack_genome(problem, requirements.separate_demands(problem))
        worker = SearchWorker(
            network, packing.pack_initial_schedule(problem), packing.StateAllocator(problem).allocate_state()
        )
        compile_kernels([worker.decoder_call(genome)], options.on_notice)
        plans = []
        for free_routings in (False, True):
            operators = GeneticOperators(network, genome, Random(0), free_routings=free_routings)
            initial = operators.initial_individual(free_routings=free_routings)
            worker.decode(genome, initial.order, initial.genes)
            plans.append(worker.snapshot())
        return min(plans, key=lambda found: (found.deliveries[0], found.fitness))

    def _single_demand_problem(self, enquiry: Enquiry, used: Mapping[str, float]) -> Problem:
        """Return the problem of the enquiry alone, in which all that the plan does on its chain is given.

        What it has `used` of the forecasts no longer leaves the stock.
        """
        problem, demand, now = self._problem, self._to_demand(enquiry), (enquiry.now - self._start) // _MICROSECOND
        chain = [problem.processes[index] for index in find_chain(problem, demand.product)]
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
        top_ups = [StockChange(products[item], 0, min(-level, _TOP_UP)) for item, level in lowest.iter_rows()]
        given = [StockChange(products[item], time, quantity) for item, time, quantity in changes.iter_rows()]
        given += list_usable_changes(self._raw_changes.filter(col("item_id").is_in(list(products))), products)
        served = zip(problem.demands, self._plan.deliveries, strict=True) if used else ()
        given += [
            StockChange(each.product, at, used[str(each.order)])
            for each, at in served
            if each.order in used and at < NEVER
        ]
        # Only the chain's stocks and facilities are known here, so no other process may run to empty a tank.
        frozen = {each.index: now for each in chain}
        return replace(
            problem,
            demands=[demand],
            processes=[
                replace(each, frozen_until=max(each.frozen_until, frozen.get(each.index, problem.horizon)))
                for each in problem.processes
            ]
            if now or problem.tanks
            else problem.processes,
            changes=top_ups + given,
            fixed=sorted(
                (each for each in every if facilities.intersection(problem.routings[each.routing].facilities)),
                key=lambda each: each.start,
            ),
        )

    def _build_decisions(self, plan: Plan, order: str, time: datetime) -> Frames:
        """Return the plan's decision tables with the new campaigns and the new order's delivery added."""
        known, schedule = len(self._plan.campaigns), self._tables["schedule"].select(DECISION_COLUMNS)
        rows = []
        for name, (routing, start, size) in zip(plan.names[known:], plan.campaigns[known:], strict=True):
            values = (name, self._problem.routings[routing].name, self._start + start * _MICROSECOND, size)
            rows.append(dict(zip(DECISION_COLUMNS, values, strict=True)))
        deliveries = with_rows(self._tables["deliveries"]["order_id", "time"], [{"order_id": order, "time": time}])
        return {"schedule": with_rows(schedule, rows), "deliveries": deliveries}


def _raw_material_shortfalls(frames: PlanFrames) -> dict[str, float]:
    """Return the most by which each raw material is ever short, with the purchases."""
    levels = parameters.stock_levels(add_purchases(frames.changes.filter(~col("made")), frames.purchases))
    return dict(levels.group_by("item_id").agg(-col("quantity").min().clip(None, 0)).iter_rows())


def _describe_shortfalls(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    """Return the caveat on the raw materials that are shorter than before, or "" if there are none."""
    short = sorted(item for item, lack in after.items() if lack > before.get(item, 0.0) + 1e-4)
    return f" It needs more of these raw materials than is coming: {', '.join(short)}." if short else ""
