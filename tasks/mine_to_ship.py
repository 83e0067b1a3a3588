"""Mine to ship: the deliveries of the latest blending plan become receipts in the case of the fertilizer lines.

This is the only module of `tasks` that names planners.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Table
from phosplan.models.lines.replanning import chain_ships, mine_to_ship
from phosplan.models.replanning.mine_to_ship import (
    CHAIN,
    CHAIN_CARGOES,
    CHAIN_TABLES,
    RECEIPT_COLUMNS,
    SHIP_DELAYS,
    OrderAtRisk,
    describe_ship_delay,
    explain_risks,
)
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.ingest import CARRIED_OVER, IngestedCase
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.run import Lineage, RunRequest
from phosplan.tasks.stored_runs import StoredRun, latest_run

col = pl.col

# The planners of the mine and of the fertilizer plant.
SUPPLIER, CONSUMER = "blending", "lines"
# By planner, the column of the table `chain` that names its orders.
_ORDER_COLUMNS = {SUPPLIER: "ore_order_id", CONSUMER: "order_id"}
_PROBE_SECONDS = 10.0


@dataclass(frozen=True)
class DelayedShip:
    """A ship that would leave later because of the mine, with the orders that it waits for."""

    title: str
    reason: str
    order: str
    ore_order: str


@dataclass(frozen=True)
class _Link:
    """How a plan of the mine supplies a fertilizer plan."""

    chain: pl.DataFrame
    risks: list[OrderAtRisk]
    delays: list[DelayedShip]


def chain_tables(planner_name: str) -> tuple[Table, ...]:
    """Return the result tables that mine to ship adds to every run of this planner."""
    return CHAIN_TABLES if planner_name == CONSUMER else ()


def chain_rows(out: Path, planner_name: str, orders: Collection[str]) -> pl.DataFrame:
    """Return the rows of the chain between the two latest plans that concern these orders of a planner."""
    if planner_name not in _ORDER_COLUMNS or (run := latest_run(out, CONSUMER)) is None:
        return CHAIN.frame([])
    chain = run.table(CHAIN)
    if mine := latest_run(out, SUPPLIER):
        with suppress(PhosplanError):  # the home page tells of a plan that cannot be read
            chain = _link_plans(out, mine.folder, run.folder).chain
    return chain.filter(col(_ORDER_COLUMNS[planner_name]).is_in(list(orders)))


def find_orders_at_risk(out: Path) -> list[OrderAtRisk]:
    """Return the orders of the latest fertilizer plan that the mine's latest plan does not supply in time.

    It needs no new run of the lines, so a later delivery shows as soon as the mine has published it.
    """
    mine, run = latest_run(out, SUPPLIER), latest_run(out, CONSUMER)
    return _link_plans(out, mine.folder, run.folder).risks if mine and run else []


def find_delayed_ships(out: Path) -> list[DelayedShip]:
    """Return the ships of the latest fertilizer plan that would wait for those orders, by an estimate."""
    mine, run = latest_run(out, SUPPLIER), latest_run(out, CONSUMER)
    return _link_plans(out, mine.folder, run.folder).delays if mine and run else []


@lru_cache(maxsize=4)
def _link_plans(out: Path, mine_folder: Path, folder: Path) -> _Link:
    """Return the chain between a plan of the mine and a fertilizer plan, with the orders and the ships at risk."""
    run = StoredRun(folder)
    if not is_supplied_by_mine(case := run.case):
        return _Link(CHAIN.frame([]), [], [])
    planned = CHAIN.frame([])[RECEIPT_COLUMNS] if (stored := run.receipts) is None else stored
    since = min([case.settings["horizon_start"], *planned["received"]])
    current = _receipts(case, StoredRun(mine_folder), out, since).filter(col("received") >= since)
    changed, zone = mine_to_ship.with_other_receipts(case, planned, current), time_zone_of(case)
    chain = mine_to_ship.chain_with_lost_receipts(changed, run.plan["schedule"], planned, current)
    risks = list(explain_risks(chain, planned, current, zone))
    rows = chain_ships.ship_delays_table(changed, run.plan, risks, {}).iter_rows(named=True)
    delays = [DelayedShip(*describe_ship_delay(row, zone), row["order_id"], row["ore_order_id"]) for row in rows]
    return _Link(chain, risks, delays)


def is_supplied_by_mine(case: Case) -> bool:
    """Return whether a case has conversions, which say what material each ore product becomes."""
    return "conversions" in case.tables and case.tables["conversions"].height > 0


def add_mine_receipts(
    run: RunRequest, case: Case, since: datetime, lineage: Lineage, problems: list[InputProblem]
) -> tuple[Case, Lineage]:
    """Add the receipts from the mine, from `since` on, to the case's movements and to the lineage.

    A case without conversions is returned as it is. What is wrong is added to `problems`.
    """
    if not is_supplied_by_mine(case):
        return case, lineage
    mine = latest_run(run.out, SUPPLIER) if run.out else None
    if run.out is None or mine is None:
        message = "There is no blending plan, so the conversions give no receipts."
        advice = "Run blending into the same folder first."
        problems.append(InputProblem(severity="warning", file=CARRIED_OVER, message=message, advice=advice))
        return case, lineage
    for product in sorted(
        set(case.tables["conversions"]["product_id"]) - set(mine.case.tables["product_routings"]["product_id"])
    ):
        message = f"The blending plan has no product {product}."
        problems.append(InputProblem(file="conversions", message=message, advice="Correct it, or remove its row."))
    receipts = _receipts(case, mine, run.out, since).filter(col("received") >= since)
    lineage = replace(lineage, receipts=receipts).with_note(
        f"Receipts from the blending plan {mine.id}: {receipts.height:,}."
    )
    return mine_to_ship.with_receipts(case, receipts, since), lineage


def _receipts(case: Case, mine: StoredRun, out: Path, since: datetime) -> pl.DataFrame:
    """Return the receipts from the mine's latest plan, and from the orders that its earlier plans finished.

    If those earlier runs have been pruned, the last run of the lines still has their receipts.
    """
    first = (since - timedelta(hours=max(case.tables["conversions"]["lag_hours"]), days=2)).date()
    known, begins = mine_to_ship.receipts(case, _deliveries(mine)), mine.case.settings["horizon_start"]

    def with_finished(earlier: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([earlier.filter(col("delivered") < begins).join(known, on="ore_order_id", how="anti"), known])

    while (
        begins > first
        and (follows := mine.outcome.get("follows"))
        and (folder := mine.folder.with_name(follows)).exists()
    ):
        mine = StoredRun(folder)
        known = with_finished(mine_to_ship.receipts(case, _deliveries(mine)))
        begins = mine.case.settings["horizon_start"]
    last = latest_run(out, CONSUMER)
    if last and last.receipts is not None:
        known = with_finished(mine_to_ship.at_current_plants(case, last.receipts))
    return known.sort("received", "ore_order_id")


def _deliveries(mine: StoredRun) -> pl.DataFrame:
    """Return the last day of each order of a blending run, including the orders that were in progress."""
    columns, running = ["order_id", "product_id", "quantity", "end"], mine.case.tables["in_progress"]
    return pl.concat(
        [mine.plan["schedule"][columns], running.with_columns(end=pl.coalesce("treatment_end", "blend_end"))[columns]]
    )


def trace(run: RunRequest, ingested: IngestedCase, lineage: Lineage, plan: Frames) -> Frames:
    """Build the tables that say which orders and ships depend on each receipt from the mine, and which are at risk.

    An order is at risk if it would lack the material when made as the last plan had it. If there is neither a last plan
    nor a new one, a quick plan that ignores the stocks stands in.
    """
    assert lineage.receipts is not None
    case, last = ingested.case, latest_run(run.out, run.planner_name) if run.out else None
    before = run.planner.replanner.remaining_decisions(case, PlannedCase(last.case, last.plan)) if last else {}
    if not plan and not before:
        trials = TrialSolver(run.planner, SolveOptions(_PROBE_SECONDS, run.solver, run.seed))
        as_late_as_may_be = with_tables(case, orders=case.tables["orders"].with_columns(pull=0.0))
        before = trials.solve(with_settings(as_late_as_may_be, stocks="report"), _PROBE_SECONDS).tables
    chain = mine_to_ship.chain_table(case, lineage.receipts, plan.get("schedule"), before.get("schedule"))
    planned = lineage.receipts if last is None or last.receipts is None else last.receipts
    risks = list(explain_risks(chain, planned, lineage.receipts, time_zone_of(case)))
    return {
        CHAIN.name: chain,
        CHAIN_CARGOES.name: chain_ships.chain_cargoes_table(case, plan, set(chain["order_id"].drop_nulls())),
        SHIP_DELAYS.name: chain_ships.ship_delays_table(case, before, risks, plan),
    }
