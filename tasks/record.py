"""Collects the results of a run's steps, and works out its status and its message from them."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.alerts import Alert
from phosplan.models.core.checking import Verdict
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.service import OrderOutcome, OrderStatus, shortfall_of
from phosplan.models.core.solutions import Solution, Status, format_gap, relative_gap
from phosplan.models.core.tables import Frames
from phosplan.models.core.views import PlanView
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.mine_to_ship import CHAIN, SHIP_DELAYS, describe_orders_at_risk, describe_ship_delay
from phosplan.models.replanning.order_status import (
    describe_other_service,
    describe_service,
    order_status_table,
    service_alerts,
)
from phosplan.models.replanning.plan_changes import changes_table
from phosplan.tasks.ingest import IngestedCase
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.run import Lineage, RunRequest
from phosplan.tasks.validate import Validation

REPORT_FILE = "report.html"
WORKBOOK_FILE = "plan.xlsx"

BEST_EFFORT_ADVICE = "To plan as many of the orders as can be met, set best_effort to true."
_HEADLINES = {
    Status.OPTIMAL: "Optimal plan",
    Status.FEASIBLE: "Feasible plan",
    Status.INFEASIBLE: "No plan is possible",
    Status.NO_PLAN: "No plan found in time",
    Status.INVALID_INPUT: "Invalid input",
    Status.FAILED: "The run failed",
}


class RunRecord:
    """The results of a run so far. The pipeline fills in each attribute as its step ends.

    It is not a dataclass, so that Prefect does not walk through it when it is a task's argument.
    """

    def __init__(self, run: RunRequest) -> None:
        self.run = run
        self.ingested: IngestedCase | None = None
        self.lineage: Lineage | None = None
        self.validation: Validation | None = None
        self.solution: Solution | None = None
        self.verdict: Verdict | None = None
        self.chain_tables: Frames = {}
        self.error: Exception | None = None
        self.finished_at: datetime | None = None
        self.folder: Path | None = None  # once it is published

    @property
    def status(self) -> Status:
        """How the run ended. A plan that did not pass the check makes it `FAILED`."""
        if self.error is None and self.validation and not self.validation.passed:
            return Status.INVALID_INPUT
        if self.error is not None or self.solution is None:
            return Status.FAILED
        if self.solution.status.has_plan and not (self.verdict and self.verdict.passed):
            return Status.FAILED
        return self.solution.status

    @property
    def plan(self) -> Frames:
        """The result tables. They are empty unless there is a plan that has passed the check."""
        return self.solution.tables if self.solution and self.status.has_plan else {}

    @property
    def objective(self) -> float | None:
        """The objective of the plan, if there is a checked one."""
        return self.solution.objective if self.solution and self.status.has_plan else None

    @property
    def bound(self) -> float | None:
        """The lower bound that the solve has proven, if any."""
        return self.solution.bound if self.solution and self.status is not Status.FAILED else None

    @property
    def gap(self) -> float | None:
        """How far the objective may be from the best possible, as a fraction."""
        return relative_gap(self.objective, self.bound)

    @property
    def problems(self) -> tuple[InputProblem, ...]:
        """The errors and warnings in the input."""
        return self.validation.problems if self.validation else ()

    def count(self, severity: str) -> int:
        """Return how many of the input's problems have this severity, "error" or "warning"."""
        return sum(problem.severity == severity for problem in self.problems)

    @cached_property
    def view(self) -> PlanView | None:
        """What the report shows of the plan, if there is one."""
        return self.run.planner.view(self.ingested.case, self.plan) if self.ingested and self.plan else None

    @cached_property
    def order_status(self) -> pl.DataFrame | None:
        """The table `order_status`, if the run has a plan."""
        if not (self.ingested and self.plan):
            return None
        return order_status_table(self.run.planner, PlannedCase(self.ingested.case, self.plan))

    @property
    def chain(self) -> pl.DataFrame | None:
        """The table `chain`, if the run has receipts from the mine."""
        return self.chain_tables.get(CHAIN.name)

    @property
    def shared_tables(self) -> dict[str, pl.DataFrame]:
        """The result tables that the shared steps add to the planner's own, as far as this run has them."""
        tables = {"order_status": self.order_status, "changes": self.changes, **self.chain_tables}
        if self.lineage:
            tables |= {"order_actuals": self.lineage.order_actuals, "stock_actuals": self.lineage.stock_actuals}
        return {name: frame for name, frame in tables.items() if frame is not None}

    @cached_property
    def changes(self) -> pl.DataFrame | None:
        """The table `changes`, if the run has a plan and follows an earlier one."""
        if not (self.ingested and self.lineage and (before := self.lineage.previous) and self.plan):
            return None
        case, replanner = self.ingested.case, self.run.planner.replanner
        plans = (
            before,
            PlannedCase(before.case, replanner.remaining_decisions(case, before)),
            PlannedCase(case, self.plan),
        )
        earlier, left, now = map(replanner.list_placements, plans)
        earlier = {**earlier, **self.lineage.superseded_work}
        committed = case.tables["in_progress"]["order_id"].to_list() if "in_progress" in case.tables else []
        start, frozen = as_instant(case, case.settings["horizon_start"]), self.lineage.frozen_work
        return changes_table(earlier, left, now, start, frozen, committed, self.lineage.order_actuals)

    @property
    def notes(self) -> Sequence[str]:
        """Sentences that say where the run comes from, and what has changed since the plan before."""
        counts = [] if self.changes is None else self.changes.group_by("change", maintain_order=True).len().rows()
        changed = ", ".join(f"{count:,} {change}" for change, count in counts) or "nothing"
        return [
            *(self.lineage.notes if self.lineage else ()),
            *[f"Since the plan before: {changed}."] * (self.changes is not None),
        ]

    @property
    def alerts(self) -> Sequence[str]:
        """What a user must know of the plan, such as orders at risk and broken stock limits."""
        moved_though_frozen = [] if self.changes is None else self.changes.filter("frozen")["work_id"].to_list()
        delays = self.chain_tables.get(SHIP_DELAYS.name, SHIP_DELAYS.frame([])).to_dicts()
        own = self.view.alerts if self.view else ()
        # These come first, since a notification has room for only a few.
        left_out = [each for each in own if isinstance(each, Alert) and each.is_left_out]
        return [
            *filter(None, [self._unfinished_search]),
            *left_out,
            *(self.lineage.alerts if self.lineage else ()),
            *self._service_alerts,
            *(describe_orders_at_risk(self.chain, self.zone) if self.chain is not None else ()),
            *(". ".join(describe_ship_delay(row, self.zone)) for row in delays),
            *(f"{name} was in the frozen zone, and could not stay as it was." for name in moved_though_frozen),
            *(each for each in own if each not in left_out),
        ]

    @cached_property
    def _unfinished_search(self) -> str:
        """A warning if the plan serves no order although that is not proven to be the best there is, or else ""."""
        is_given = self.run.derived and self.run.derived.solution
        if self.order_status is None or self.solution is None or self.bound is not None or is_given:
            return ""
        orders = self.order_status.filter(pl.col("quantity") > 0)
        if orders["end"].count() or orders.filter(status="unserved")["unavoidable"].fill_null(False).all():
            return ""
        # A search that keeps to an earlier plan holds some of its time back.
        ended = "The time ran out" if self.solution.seconds >= 0.75 * self.run.time_limit else "The search ended"
        return (
            f"{ended} before any {self.run.planner.service.noun} was planned. "
            "That does not show that none can be served: plan again, with more time."
        )

    @cached_property
    def _service_alerts(self) -> list[str]:
        if self.order_status is None or self.ingested is None:
            return []
        return list(service_alerts(self.run.planner.service, self.order_status, time_zone_of(self.ingested.case)))

    @cached_property
    def _other_outcomes(self) -> Sequence[OrderOutcome]:
        if not (self.ingested and self.plan):
            return ()
        return self.run.planner.service.list_other_outcomes(PlannedCase(self.ingested.case, self.plan))

    @property
    def service_summary(self) -> str:
        """Sentences that count what the plan does not serve on time, or "" if there is no such thing or no plan."""
        if self.order_status is None:
            return ""
        service = self.run.planner.service
        orders = describe_service(service, self.order_status)
        return f"{orders} {describe_other_service(service, self._other_outcomes)}".strip()

    @property
    def zone(self) -> tzinfo | None:
        """The time zone in which the plan's times are shown, or None for a plan in whole days."""
        if self.view:
            return self.view.gantt.zone
        return time_zone_of(self.ingested.case) if self.ingested and self.chain is not None else None

    @property
    def plant_zone(self) -> tzinfo | None:
        """The time zone in which the instants of tables are shown, even for a plan in whole days."""
        return time_zone_of(self.ingested.case) if self.ingested and self.plan else self.zone

    @property
    def headline(self) -> str:
        """The status in a few words. It counts what is unserved and has no row in `order_status` to say so."""
        outcomes = self._other_outcomes if self.plan else ()
        count = sum(each.status is OrderStatus.UNSERVED for each in outcomes)
        unserved = (
            f", with {count:,} {self.run.planner.service.other_noun}{'s' * (count > 1)} unserved" if count else ""
        )
        return _HEADLINES[self.status] + unserved

    @property
    def message(self) -> str:
        """The outcome in a sentence or two."""
        if self.error is not None:
            explained = isinstance(self.error, PhosplanError)
            return str(self.error) if explained else f"{type(self.error).__name__}: {self.error}"
        if self.status is Status.INVALID_INPUT:
            errors = self.count("error")
            return f"The input has {errors:,} error{'s' if errors > 1 else ''}, so nothing was planned."
        if self.verdict and not self.verdict.passed:
            return f"The plan failed the independent check and is withheld. {self.verdict.violations[0].message}"
        if self.order_status is not None:
            count = len(self.alerts)
            alerts = f"It has {count:,} alert{'s' if count > 1 else ''}." if count else ""
            sentences = (self.service_summary, self._unfinished_search, self._describe_check_and_gap, alerts)
            return " ".join(filter(None, sentences))
        if self.solution is None:
            return ""
        is_plain = self.ingested and not self.ingested.case.settings["best_effort"]
        return f"{self.solution.reason} {BEST_EFFORT_ADVICE}" if is_plain else self.solution.reason

    @property
    def _describe_check_and_gap(self) -> str:
        if self.gap is None or self.gap >= 1:  # a bound of 0 says nothing
            return "It passed the independent check. How far it is from the best possible is not known."
        scope = "the best plan that serves the orders equally well" if self._has_shortfall else "the best possible"
        return f"It passed the independent check, and is proven within {format_gap(self.gap)} of {scope}."

    @property
    def _has_shortfall(self) -> bool:
        assert self.ingested is not None
        planned = PlannedCase(self.ingested.case, self.plan)
        return bool(shortfall_of(self.run.planner.service.list_all_outcomes(planned)))

    def file(self, name: str) -> str | None:
        """Return the path of a file in the published folder, or None if it is not there."""
        return str(self.folder / name) if self.folder and (self.folder / name).exists() else None

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints and what a flow returns."""
        solution, folder = self.solution, self.folder
        tables = [*self.plan, *self.shared_tables]
        return {
            "run_id": self.run.id,
            "planner": self.run.planner_name,
            "status": self.status.value,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "solver": solution.solver if solution else None,
            "solver_reason": solution.solver_reason if solution else None,
            "solve_seconds": round(solution.seconds, 3) if solution else 0.0,
            "message": self.message,
            "tables": {name: str(folder / f"{name}.parquet") for name in tables} if folder else {},
            "report": self.file(REPORT_FILE),
            "workbook": self.file(WORKBOOK_FILE),
            "problems": [asdict(problem) for problem in self.problems],
        }
