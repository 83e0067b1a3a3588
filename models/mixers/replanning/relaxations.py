"""What can be eased when the trucks cannot all be loaded."""

from collections.abc import Iterator, Sequence

import polars as pl

from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, change_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.mixers.derive import derive
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class MixersExplainer(Explainer):
    """Lists the limits of a mixers case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        trucks = {
            name: rows.to_dicts() for (name,), rows in case.tables["orders"].group_by("truck_id", maintain_order=True)
        }
        yield RelaxationGroup("split", [_split(trucks[truck.name]) for truck in derive(case).trucks if not truck.bays])
        yield relaxations.horizon_limit(case, times=3)
        yield relaxations.stop_limits(case, "mixer_id", _in_the_way)
        yield RelaxationGroup("release", [lever for rows in trucks.values() for lever in _earlier_arrival(case, rows)])
        put_off = (
            relaxations.all_or_nothing_limit(
                f"truck {name}", f"Put off truck {name}", [Edit("orders", row, None) for row in rows]
            )
            for name, rows in trucks.items()
        )
        yield RelaxationGroup("order", list(put_off))


def _split(rows: Sequence[Row]) -> RelaxableLimit:
    name = rows[0]["truck_id"]
    shared = {column: next((row[column] for row in rows if row[column]), None) for column in ("arrival", "priority")}
    trips = (row | shared | {"truck_id": f"{name}-{number}"} for number, row in enumerate(rows, 1))
    edits = [*(Edit("orders", row, None) for row in rows), *(Edit("orders", None, trip) for trip in trips)]
    products = " and ".join(row["product_id"] for row in rows)
    return relaxations.all_or_nothing_limit(
        f"that truck {name} takes {products} at one bay", f"Split truck {name} into a trip for each product", edits
    )


def _in_the_way(plan: Frames, stop: Row) -> bool:
    spans = pl.concat([plan[name]["mixer_id", "start", "end"] for name in ("schedule", "cleanings")])
    return spans.filter(col("start") < stop["end"], col("end") > stop["start"], mixer_id=stop["mixer_id"]).height > 0


def _earlier_arrival(case: Case, rows: Sequence[Row]) -> Iterator[RelaxableLimit]:
    time, name, dated = TimeGrid(case), rows[0]["truck_id"], [row for row in rows if row["arrival"]]
    if not dated or (arrival := dated[0]["arrival"]) <= time.start:
        return

    def ease(steps: int) -> RelaxedLimit:
        moved = arrival - steps * time.step
        words = f"Call truck {name} {time.format_duration(steps)} earlier, for {time.format_time(moved)}"
        return RelaxedLimit(words, [change_row("orders", row, arrival=moved) for row in dated])

    def need(plan: Frames) -> float:
        return float((arrival - min(plan["schedule"].filter(truck_id=name)["start"], default=arrival)) / time.step)

    yield RelaxableLimit(
        f"the arrival of truck {name} on {time.format_time(arrival)}",
        time.count_steps(arrival - time.start),
        ease,
        need,
    )
