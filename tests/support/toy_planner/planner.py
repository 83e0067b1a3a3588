"""The smallest planner that fills in the contract. Each order is baked without a break, at one tonne an hour."""

from datetime import timedelta
from itertools import pairwise
from types import MappingProxyType

import polars as pl

from phosplan.models.core.checking import apply_rules
from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.core.contract.editor import DraftEditor
from phosplan.models.core.contract.planner import Labels, Planner
from phosplan.models.core.contract.relaxations import Explainer
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Placement, PlannedCase, Replanner
from phosplan.models.core.contract.rollover import CarriedCase, Rollover, StartedWork
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.edits import with_tables
from phosplan.models.core.periods import horizon_settings, time_zone_of
from phosplan.models.core.service import BEST_EFFORT, OrderOutcome
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import READER_SETTINGS, Table, instant, number, text
from phosplan.models.core.views import Bar, BarKind, Gantt, KeyFigure, PlanView
from phosplan.models.replanning.relaxations import horizon_limit, order_removals
from phosplan.models.replanning.stocks import drop_past_rows
from phosplan.models.replanning.tables import ROLL_SETTINGS

HOUR = timedelta(hours=1)

ORDER, PRODUCT = text("order_id", "The order."), text("product_id", "What is baked.")
OVEN = text("oven_id", "The oven.", references="ovens")
QUANTITY = number("quantity", "t", "How much.", above=0)
START, END = instant("start", "When it starts."), instant("end", "When it ends.")
OVENS = Table("ovens", "The ovens.", (text("oven_id", "The oven."),), key=("oven_id",))
ORDERS = Table("orders", "What to bake.", (ORDER, PRODUCT, QUANTITY, instant("due", "Its date.")), key=("order_id",))
MAINTENANCE = Table("maintenance", "When an oven cannot be used.", (OVEN, START, END), optional=True)
SCHEDULE = Table("schedule", "Each order's oven and times.", (ORDER, PRODUCT, OVEN, QUANTITY, START, END))


def orders_are_baked(planned):
    """Every order is baked once, in full, and within the horizon."""
    settings, schedule = planned.case.settings, planned.plan["schedule"]
    inside = schedule.filter(pl.col("start") >= settings["horizon_start"], pl.col("end") <= settings["horizon_end"])
    for name, quantity in planned.case.tables["orders"]["order_id", "quantity"].rows():
        if [(end - start) / HOUR for start, end in inside.filter(order_id=name)["start", "end"].rows()] != [quantity]:
            yield f"Order {name} is not baked in full within the horizon."


def one_at_a_time(planned):
    """An oven bakes one order at a time, and none while it is stopped."""
    busy = [each["oven_id", "start", "end"] for each in (planned.plan["schedule"], planned.case.tables["maintenance"])]
    for (oven, _, end), (next_oven, start, _) in pairwise(sorted(pl.concat(busy).rows())):
        if oven == next_oven and start < end:
            yield f"Oven {oven} is needed twice at once."


def hours_late(planned):
    dues = dict(planned.case.tables["orders"]["order_id", "due"].rows())
    return sum(max((end - dues[name]) / HOUR, 0.0) for name, end in planned.plan["schedule"]["order_id", "end"].rows())


class OvensService(ServiceReporter):
    def list_outcomes(self, planned):
        ends = dict(planned.plan["schedule"]["order_id", "end"].rows())
        return [
            OrderOutcome(order_id=name, quantity=quantity, priority=1, due=due, end=ends.get(name), has_late_price=True)
            for name, quantity, due in planned.case.tables["orders"]["order_id", "quantity", "due"].rows()
        ]

    def find_reasons(self, planned, outcomes):
        return {outcome.order_id: Reason("No oven is free for long enough before it is due.") for outcome in outcomes}


class OvensReplanner(Replanner):
    due_column = "due"
    first_feasible_settings = MappingProxyType({})

    def list_placements(self, planned):
        rows = planned.plan["schedule"]["order_id", "oven_id", "start", "end"].rows()
        return {name: Placement(oven, start, end, (oven, start)) for name, oven, start, end in rows}

    def evaluate_decisions(self, case, decisions):
        decided = decisions["schedule"]["order_id", "oven_id", "start"]
        if unknown := set(decided["oven_id"]) - set(case.tables["ovens"]["oven_id"]):
            raise InvalidDecisionsError(f"There is no oven {min(unknown)}.")
        rows = decided.join(case.tables["orders"], on="order_id").sort("order_id")
        rows = rows.with_columns(end=pl.col("start") + pl.duration(hours=pl.col("quantity")))
        late = (rows["end"] - rows["due"]).dt.total_seconds().clip(0).sum() / 3600
        return Solution(Status.FEASIBLE, late, tables={"schedule": SCHEDULE.conform(rows)}, solver="search")

    def remaining_decisions(self, case, earlier):
        return {"schedule": earlier.plan["schedule"].join(case.tables["orders"], on="order_id", how="semi")}


class OvensRollover(Rollover):
    opening_columns = MappingProxyType({})

    def started_work(self, last, start):
        started = last.plan["schedule"].filter(pl.col("start") < start)
        return StartedWork({(name,): quantity for name, quantity in started["order_id", "quantity"].rows()})

    def carry_over(self, case, past):
        """An order that is still baking keeps its oven, as a stop."""
        stops = case.tables["maintenance"]
        if past:
            started = past.last.plan["schedule"].filter(pl.col("start") < case.settings["horizon_start"])
            stops = pl.concat([stops, started.select(stops.columns)])
        return CarriedCase(drop_past_rows(with_tables(case, maintenance=stops), maintenance="end"))


class OvensExplainer(Explainer):
    def relaxation_groups(self, case):
        return [horizon_limit(case), order_removals(case)]


class OvensDraft(DraftPlan):
    decision_tables = (decision_table(SCHEDULE, "order_id", "oven_id", "start"),)

    def _list_work_items(self):
        return [
            WorkItem(name, name, product, oven, start, end, quantity, pinned=False)
            for name, product, oven, quantity, start, end in self.tables["schedule"].rows()
        ]

    @property
    def late_hours(self):
        return hours_late(PlannedCase(self.case, self.tables))


class OvensEditor(DraftEditor):
    resource_column = "oven_id"

    def allowed_places(self, draft, item, plants):
        return draft.case.tables["ovens"]["oven_id"].to_list()

    def move(self, draft, item, move, plants):
        schedule = draft.decisions["schedule"]
        moved = pl.DataFrame(
            [(item.id, move.place or move.row or item.place, move.start)], schedule.schema, orient="row"
        )
        return draft.with_changes(schedule=schedule.update(moved, on="order_id"))

    def record_actual(self, draft, item, move, now):
        return self.move(draft.with_order_values(item, quantity=move.quantity or item.quantity), item, move, ())


class OvensPlanner(Planner):
    name = "ovens"
    purpose = "Chooses the oven and the start of each order."
    labels = Labels(place="Oven", quantity="Trays", delay="delay")
    settings = (*horizon_settings(60), BEST_EFFORT, *ROLL_SETTINGS, *READER_SETTINGS)
    inputs = (OVENS, ORDERS, MAINTENANCE)
    results = (SCHEDULE,)

    service = OvensService()
    replanner = OvensReplanner()
    rollover = OvensRollover()
    explainer = OvensExplainer()
    draft_type = OvensDraft
    editor = OvensEditor()

    @staticmethod
    def derive(case):
        return case

    @staticmethod
    def solve(problem, options):
        """Take the orders by due date, and put each in the oven that is free first after its last stop."""
        free = dict.fromkeys(problem.tables["ovens"]["oven_id"].sort(), problem.settings["horizon_start"])
        for oven, _, end in problem.tables["maintenance"].rows():
            free[oven] = max(free[oven], end)
        rows = []
        for name, quantity in problem.tables["orders"].sort("due")["order_id", "quantity"].rows():
            oven = min(free, key=free.get)
            rows.append({"order_id": name, "oven_id": oven, "start": free[oven]})
            free[oven] += quantity * HOUR
            if free[oven] > problem.settings["horizon_end"]:
                return Solution(Status.NO_PLAN, reason=f"Order {name} did not fit.")
        return OvensReplanner().evaluate_decisions(problem, {"schedule": SCHEDULE.frame(rows)})

    @staticmethod
    def check(case, plan):
        return apply_rules(PlannedCase(case, plan), [], [orders_are_baked, one_at_a_time], hours_late)

    @staticmethod
    def view(case, plan):
        ovens, settings = case.tables["ovens"]["oven_id"].to_list(), case.settings
        bars = [
            Bar(ovens.index(oven), start, end, BarKind.WORK, product, name, work=name)
            for name, product, oven, _, start, end in plan["schedule"].rows()
        ]
        legend, zone = {BarKind.WORK: "Baking"}, time_zone_of(case)
        gantt = Gantt(settings["horizon_start"], settings["horizon_end"], ovens, bars, legend, zone)
        return PlanView([KeyFigure("baked", "Baked", plan["schedule"]["quantity"].sum(), "t")], gantt)


PLANNER = OvensPlanner()
