"""The check's rule that the published port calls agree with its replay of the loadings."""

from collections.abc import Iterator

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import compare_with_replay
from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.port import ReplayedShip, replay_port
from phosplan.models.lines.result_tables import PORT_CALLS

_OF_A_LOADED_SHIP = ("berth_id", "start", "end", "waiting_hours", "demurrage_hours", "demurrage")


def published_port_calls(context: CheckContext) -> Iterator[str]:
    """The port_calls table has every ship's status, times and demurrage, as in the replay."""
    return compare_with_replay(context.plan, PORT_CALLS, map(_port_call_row, replay_port(context)))


def _port_call_row(ship: ReplayedShip) -> Row:
    if not ship.loadings:
        status = "deferred" if ship.can_wait else "unserved"
        return {"ship_id": ship.id, "status": status} | dict.fromkeys(_OF_A_LOADED_SHIP)
    first = ship.loadings[0].row
    return {
        "ship_id": ship.id,
        "status": "late" if ship.demurrage_hours else "on_time",
        "berth_id": first["berth_id"],
        "start": first["start"],
        "end": ship.loadings[-1].row["end"],
        "waiting_hours": (first["start"] - ship.row["arrival"]) / MICROSECONDS_PER_HOUR,
        "demurrage_hours": ship.demurrage_hours,
        "demurrage": ship.demurrage,
    }
