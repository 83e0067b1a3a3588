"""Fills the result tables of the ships from a plan."""

from collections.abc import Iterator, Mapping, Sequence

from phosplan.models.core.service import OrderStatus
from phosplan.models.core.tables import Frames, Row
from phosplan.models.lines import result_tables as declared
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.port_reasons import ShipReasons
from phosplan.models.lines.problem import Order, Problem


def build_port_tables(problem: Problem, lots: Sequence[Lot]) -> Frames:
    """Build the tables loadings and port_calls."""
    loaded = {lot.mode.order.name: lot for lot in lots if lot.mode.order.is_ship}
    calls = list(_port_call_rows(problem, lots, loaded))
    return {
        "loadings": declared.LOADINGS.frame([row for lot in loaded.values() for row in loading_rows(problem, lot)]),
        "port_calls": declared.PORT_CALLS.frame(calls),
    }


def loading_rows(problem: Problem, lot: Lot) -> Iterator[Row]:
    """Yield a row of `loadings` for each cargo of a ship."""
    berth, start = lot.mode.line, lot.start
    for cargo in lot.mode.cargoes:
        yield {
            "ship_id": lot.mode.order.ship_id,
            "berth_id": berth.name,
            "product_id": cargo.product,
            "start": problem.instant_at(berth.working_periods[start]),
            "end": problem.instant_at(berth.calendar_ends[start + cargo.periods]),
            "quantity": cargo.tonnes,
        }
        start += cargo.periods


def _port_call_rows(problem: Problem, lots: Sequence[Lot], loaded: Mapping[str, Lot]) -> Iterator[Row]:
    reasons = ShipReasons(problem, lots)
    for ship in (order for order in problem.orders if order.is_ship):
        lot = loaded.get(ship.name)
        reason = reasons.explain_loaded(lot) if lot else reasons.explain_left_out(ship)
        yield _port_call_row(problem, ship, lot) | {"reason": reason}


def _port_call_row(problem: Problem, ship: Order, lot: Lot | None) -> Row:
    if lot is None:
        return {"ship_id": ship.ship_id, "status": OrderStatus.UNSERVED if ship.is_owed else OrderStatus.DEFERRED}
    start, late = lot.mode.line.working_periods[lot.start], lot.mode.late_periods(lot.end)
    return {
        "ship_id": ship.ship_id,
        "status": OrderStatus.LATE if late else OrderStatus.ON_TIME,
        "berth_id": lot.mode.line.name,
        "start": problem.instant_at(start),
        "end": problem.instant_at(lot.arrival),
        "waiting_hours": (start - ship.ready) * problem.period_hours,
        "demurrage_hours": late * problem.period_hours,
        "demurrage": lot.cost,
    }
