"""Finds the work of an earlier lines plan that cannot stay, and fixes the work that must."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby

import polars as pl

from phosplan.models.core.contract.fixing import FixedCase, WorkFixer
from phosplan.models.core.contract.replanner import InvalidDecisionsError, PlannedCase
from phosplan.models.core.edits import with_order_values, with_rows, with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.replanner import list_stays, loadings_of
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader

col = pl.col

# This joins an order's id and a number into a temporary id. No real id has a control character, so none can clash.
_LOT_SEPARATOR = "\x1f"


class LinesFixer(WorkFixer):
    """Fixes work in the input of the lines planner."""

    def find_invalid_work(self, case: Case, earlier: PlannedCase) -> set[str]:
        """Return the orders whose lots no longer have the right sizes or no longer fit, and the ships that do not."""
        problem, schedule = derive(case), earlier.plan["schedule"]
        made = schedule.group_by("order_id").agg(made=col("quantity").sum(), least=col("quantity").min(), lots=pl.len())
        may_split = (col("least") >= col("min_lot") - 1e-3) & (col("lots") <= case.settings["max_lots"])
        is_whole = ((col("made") - col("quantity")).abs() < 1e-3) & ((col("lots") == 1) | may_split.fill_null(False))
        invalid = set(made.join(case.tables["orders"], on="order_id").filter(~is_whole)["order_id"])
        for _, placed in groupby(ScheduleReader(problem).try_read_lots(schedule), key=lambda each: each[0]["line_id"]):
            before = None
            for row, lot in placed:
                if lot and row["order_id"] not in invalid and _can_stay(problem, row, lot, before):
                    before = lot
                else:
                    invalid.add(row["order_id"])
        return invalid.union(_find_invalid_ships(problem, loadings_of(earlier.plan)))

    def pin_work(self, case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
        """Pin the places and the starts of these orders and ships. The input cannot pin a split order."""
        whole = plan["schedule"].filter(col("order_id").is_in(list(work_ids)), pl.len().over("order_id") == 1)
        pins = {row["order_id"]: _pin_values(row) for row in whole.iter_rows(named=True)}
        return _with_ships_pinned(with_order_values(case, pins), plan, work_ids)

    def fix_work(self, case: Case, earlier: PlannedCase, work_ids: Collection[str]) -> FixedCase:
        """Pin this work. Each lot of a split order becomes a pinned order of its own, until `restore` joins them."""
        case, schedule = self.pin_work(case, earlier.plan, work_ids), earlier.plan["schedule"]
        split = schedule.filter(col("order_id").is_in(list(work_ids)), pl.len().over("order_id") > 1)
        if split.is_empty():
            return FixedCase(case)
        orders: Mapping[str, Row] = {row["order_id"]: row for row in case.tables["orders"].iter_rows(named=True)}
        lots = [
            orders[lot["order_id"]]
            | _pin_values(lot)
            | {"order_id": f"{lot['order_id']}{_LOT_SEPARATOR}{at}", "quantity": lot["quantity"]}
            for at, lot in enumerate(split.iter_rows(named=True))
        ]
        others = case.tables["orders"].join(split, on="order_id", how="anti", maintain_order="left")
        rejoined = col("order_id").str.replace(rf"{_LOT_SEPARATOR}\d+$", "")
        return FixedCase(
            with_tables(case, orders=with_rows(others, lots)),
            lambda plan: {"schedule": plan["schedule"].with_columns(rejoined), "loadings": loadings_of(plan)},
        )


def _with_ships_pinned(case: Case, plan: Frames, work_ids: Collection[str]) -> Case:
    """Pin the berths and the starts of the ships among this work. The same case is returned if nothing changes."""
    ships = case.tables["ships"]
    pins = {
        ship: {"berth_id": berth, "pinned_start": start}
        for ship, berth, start, _ in list_stays(plan).iter_rows()
        if ship_name(ship) in work_ids
    }
    rows = [row | pins.get(row["ship_id"], {}) for row in ships.iter_rows(named=True)]
    return case if rows == ships.to_dicts() else with_tables(case, ships=with_rows(ships.clear(), rows))


def _find_invalid_ships(problem: Problem, loadings: pl.DataFrame) -> Iterator[str]:
    """Yield the ships that can no longer start when and where they did, or that the ship before would now overlap."""
    reader, free_from = ScheduleReader(problem), dict[str, int]()
    for rows in loadings.sort("start", maintain_order=True).partition_by("ship_id"):
        first = rows.row(0, named=True)
        try:
            lot = reader.read_ship(rows.to_dicts())
        except InvalidDecisionsError:
            yield ship_name(first["ship_id"])
            continue
        mode, berth = lot.mode, lot.mode.line
        is_on_time = problem.instant_at(berth.working_periods[lot.start]) == first["start"]
        is_free = max(mode.first_start, free_from.get(berth.name, 0)) <= lot.start <= mode.last_start
        if is_on_time and is_free and problem.allows(mode):
            free_from[berth.name] = lot.end
        else:
            yield mode.order.name


def _can_stay(problem: Problem, row: Row, lot: Lot, before: Lot | None) -> bool:
    """Return whether a lot still starts when and as its row says, within its windows and after its changeover."""
    mode, line = lot.mode, lot.mode.line
    free, product = (before.end, before.mode.order.product) if before else (line.free_from, line.initial_product)
    ready = free + problem.setup_periods[line.type_index, product, mode.order.product]
    may_be_late = problem.best_effort or mode.order.is_overdue
    return (
        problem.instant_at(line.working_periods[lot.start]) == row["start"]
        and mode.name == row["mode_id"]
        and max(mode.first_start, ready) <= lot.start <= mode.last_start
        and mode.first_end <= lot.end
        and (may_be_late or lot.end <= mode.last_end)
        and (mode.order.pinned_start is None or problem.allows(mode))
    )


def _pin_values(lot: Row) -> Row:
    return {"line_id": lot["line_id"], "pinned_start": lot["start"], "mode_id": lot.get("mode_id")}
