"""What can be eased when the trucks cannot all be loaded."""

from collections.abc import Iterator, Sequence

import polars as pl

from phosplan.models.checking import Row
from phosplan.models.mixers.derive import derive
from phosplan.models.replanning import levers
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import Edit, change
from phosplan.models.replanning.levers import Easing, Lever, Remedy
from phosplan.models.tables import Case, Frames

col = pl.col


def remedies(case: Case) -> Iterator[Remedy]:
    trucks = {
        name: rows.to_dicts() for (name,), rows in case.tables["orders"].group_by("truck_id", maintain_order=True)
    }
    yield Remedy("split", [_split(trucks[truck.name]) for truck in derive(case).trucks if not truck.bays])
    yield levers.longer_horizon(case, times=3)
    yield levers.later_stops(case, "mixer_id", _in_the_way)
    yield Remedy("release", [lever for rows in trucks.values() for lever in _earlier_arrival(case, rows)])
    put_off = (
        levers.switch(f"truck {name}", f"Put off truck {name}", [Edit("orders", row, None) for row in rows])
        for name, rows in trucks.items()
    )
    yield Remedy("order", list(put_off))


def _split(rows: Sequence[Row]) -> Lever:
    name = rows[0]["truck_id"]
    shared = {column: next((row[column] for row in rows if row[column]), None) for column in ("arrival", "priority")}
    trips = (row | shared | {"truck_id": f"{name}-{number}"} for number, row in enumerate(rows, 1))
    edits = [*(Edit("orders", row, None) for row in rows), *(Edit("orders", None, trip) for trip in trips)]
    products = " and ".join(row["product_id"] for row in rows)
    return levers.switch(
        f"that truck {name} takes {products} at one bay", f"Split truck {name} into a trip for each product", edits
    )


def _in_the_way(plan: Frames, stop: Row) -> bool:
    spans = pl.concat([plan[name]["mixer_id", "start", "end"] for name in ("schedule", "cleanings")])
    return spans.filter(col("start") < stop["end"], col("end") > stop["start"], mixer_id=stop["mixer_id"]).height > 0


def _earlier_arrival(case: Case, rows: Sequence[Row]) -> Iterator[Lever]:
    time, name, dated = Calendar(case), rows[0]["truck_id"], [row for row in rows if row["arrival"]]
    if not dated or (arrival := dated[0]["arrival"]) <= time.start:
        return

    def ease(steps: int) -> Easing:
        moved = arrival - steps * time.step
        words = f"Call truck {name} {time.span(steps)} earlier, for {time.at(moved)}"
        return Easing(words, [change("orders", row, arrival=moved) for row in dated])

    def need(plan: Frames) -> float:
        return float((arrival - min(plan["schedule"].filter(truck_id=name)["start"], default=arrival)) / time.step)

    yield Lever(f"the arrival of truck {name} on {time.at(arrival)}", time.steps(arrival - time.start), ease, need)
