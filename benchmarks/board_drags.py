"""Measures how the board takes random drags on a lines plan: how many it accepts, how fast, and what else moves."""

from dataclasses import dataclass
from datetime import UTC, datetime
from random import Random

import httpx
import numpy as np

from benchmarks.section import Section
from phosplan.models.core.tables import Case

DRAGS = 200
HOUR = 3_600_000  # in milliseconds, like the board's times


@dataclass(frozen=True)
class Outcome:
    """What became of one drag. The last three fields are for one that was accepted."""

    seconds: float
    is_accepted: bool
    has_offer: bool = False  # it was refused, with the nearest place that works
    hours_off: float = 0.0  # from the drop to where the lot has landed
    others_moved: int = 0
    others_on_new_lines: int = 0


def _draw_drag(case: Case, work: dict[str, dict], random: Random) -> tuple[str, str, int]:
    """Draw a lot, a line that makes its product, and a start with which it ends in its window, each uniformly.

    The lot counts as long as its bar is now. Nothing else is looked at, so a drop may be on a stop or on running work.
    """
    name = random.choice(sorted(work))
    lot, tables, settings = work[name], case.tables, case.settings
    makers = tables["lines"].join(tables["routings"].filter(product_id=lot["product"]), on="line_type")
    order = tables["orders"].filter(order_id=lot["order"]).row(0, named=True)
    opens, closes = (settings[edge].timestamp() * 1000 for edge in ("horizon_start", "horizon_end"))
    first_end = order["earliest_end"].timestamp() * 1000 if order["earliest_end"] else opens
    last_end = min(order["latest_end"].timestamp() * 1000, closes) if order["latest_end"] else closes
    first, last = (round(max(end - (lot["end"] - lot["start"]), opens)) for end in (first_end, last_end))
    return name, random.choice(sorted(makers["line_id"])), random.randrange(first, last + 1, HOUR)


def _drag(client: httpx.Client, name: str, line: str, start: int) -> Outcome:
    moment = datetime.fromtimestamp(start / 1000, UTC).isoformat()
    answer = client.post(
        "/draft/changes", json={"kind": "move", "work": name, "row": line, "start": moment, "push": True}
    )
    seconds = answer.elapsed.total_seconds()
    if answer.status_code == 422:
        return Outcome(seconds, False, answer.json()["nearest"] is not None)
    answer.raise_for_status()
    moved = {row["was_work"]: row for row in client.get("/draft/moved").raise_for_status().json()}
    hours_off = abs(moved.pop(name)["start"] - start) / HOUR
    return Outcome(
        seconds, True, False, hours_off, len(moved), sum(row["place"] != row["was_place"] for row in moved.values())
    )


def _drag_at_random(client: httpx.Client, case: Case, *, undo: bool) -> list[Outcome]:
    """Make the drags in one draft. With `undo`, each starts from the published plan."""
    client.put("/draft", json={"plants": [""]}).raise_for_status()
    random, outcomes = Random(0), []
    for _ in range(DRAGS):
        work = client.get("/chart", params={"plant": ""}).raise_for_status().json()["work"]
        outcomes.append(_drag(client, *_draw_drag(case, work, random)))
        if undo and outcomes[-1].is_accepted:
            client.delete("/draft/changes").raise_for_status()
    client.delete("/draft").raise_for_status()
    return outcomes


def _spread(values: list[float], form: str) -> str:
    return " / ".join(form.format(each) for each in np.percentile(values or [np.nan], (50, 90, 100)))


def measure_drags(section: Section, client: httpx.Client, case: Case) -> None:
    """Drag the lots of the client's lines plan, which is of this case: each on the published plan, then in a row."""
    section.table(
        "Drags on lines-plant (median / 90th percentile / most)",
        *("Accepted", "Refused with an offer", "Seconds", "Hours from the drop", "Other lots moved", "To another line"),
    )
    for title, undo in (("each on the published plan", True), ("one after the other", False)):
        outcomes = _drag_at_random(client, case, undo=undo)
        accepted, seconds = [each for each in outcomes if each.is_accepted], [each.seconds for each in outcomes]
        section.row(
            title.capitalize(),
            f"{len(accepted)} of {DRAGS}",
            f"{sum(each.has_offer for each in outcomes)} of {DRAGS - len(accepted)}",
            _spread(seconds, "{:.2f}"),
            _spread([each.hours_off for each in accepted], "{:.0f}"),
            _spread([each.others_moved for each in accepted], "{:.0f}"),
            _spread([each.others_on_new_lines for each in accepted], "{:.0f}"),
        )
        aim = f"The board: 9 of 10 random drags on lines-plant are accepted, {title}"
        section.target(aim, f"{len(accepted)} of {DRAGS}", len(accepted) >= 0.9 * DRAGS)
        section.at_most("The board: the slowest of those drags is judged in at most {}", max(seconds), 0.3, "{:.2f} s")
