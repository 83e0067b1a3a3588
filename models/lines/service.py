"""Says what a lines plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.lines import parameters
from phosplan.models.lines.bad_week.reasons import ReasonFinder
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader


class LinesService(ServiceReporter):
    """Reads the outcome of each order and each ship from a lines plan."""

    other_noun = "ship"

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        ends = dict(planned.plan["schedule"].group_by("order_id").agg(pl.coalesce("arrival", "end").max()).rows())
        is_cost = planned.case.settings["objective"] == "cost"
        orders = planned.case.tables["orders"].with_columns(
            can_wait=parameters.is_deferred(planned.case) | parameters.can_wait(planned.case)
        )
        return [
            OrderOutcome(
                order_id=order["order_id"],
                quantity=order["quantity"],
                priority=order["priority"],
                due=order["latest_end"],
                end=ends.get(order["order_id"]),
                can_wait=order["can_wait"],
                has_late_price=is_cost and order["late_cost_per_hour"] is not None and order["latest_end"] is not None,
                has_unserved_price=is_cost and order["unserved_cost"] is not None,
            )
            for order in orders.iter_rows(named=True)
        ]

    def list_other_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        """Return the outcome of each ship that has a cargo. Its lateness is priced, and is never ranked."""
        tables, calls = planned.case.tables, planned.plan.get("port_calls")
        if calls is None or calls.is_empty():
            return []
        tonnes = tables["cargoes"].group_by("ship_id").agg(pl.col("quantity").sum())
        ships = tables["ships"].join(tonnes, on="ship_id").join(calls["ship_id", "status", "end"], on="ship_id")
        return [
            OrderOutcome(
                order_id=ship_name(ship["ship_id"]),
                quantity=ship["quantity"],
                priority=ship["priority"],
                due=ship["arrival"] + timedelta(hours=ship["laytime_hours"]),
                end=ship["end"],
                can_wait=ship["status"] == OrderStatus.DEFERRED,
                has_late_price=True,
            )
            for ship in ships.sort("ship_id").iter_rows(named=True)
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        if not outcomes:
            return {}
        problem = derive(planned.case)
        finder = ReasonFinder(problem, ScheduleReader(problem).read_plan(planned.plan))
        orders = {order.name: order for order in problem.orders}
        highest_first = sorted(outcomes, key=lambda outcome: -outcome.priority)
        return {outcome.order_id: finder.explain(orders[outcome.order_id]) for outcome in highest_first}
