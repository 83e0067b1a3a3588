"""Lists the limits that can be relaxed when the trucks cannot all be loaded."""

from collections.abc import Iterator, Sequence

import polars as pl

from phosplan.models.core.contract.relaxations import Explainer, RelaxableLimit, RelaxationGroup, RelaxedLimit
from phosplan.models.core.edits import Edit, change_row, change_setting
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.mixers.derive import derive_unscreened
from phosplan.models.mixers.parameters import orders_to_plan
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


class MixersExplainer(Explainer):
    """Lists the limits of a mixers case that a repair may relax."""

    def relaxation_groups(self, case: Case) -> Iterator[RelaxationGroup]:
        """Yield the limits: a truck's one trip, pins, the bays, the horizon, stops, arrivals, and whole trucks."""
        orders = case.tables["orders"].join(orders_to_plan(case), on="truck_id", how="semi", maintain_order="left")
        trucks = {name: rows.to_dicts() for (name,), rows in orders.group_by("truck_id", maintain_order=True)}
        without_bay = [trucks[truck.name] for truck in derive_unscreened(case).trucks if not truck.bays]
        yield RelaxationGroup("split", [_single_bay_limit(rows) for rows in without_bay])
        yield RelaxationGroup("pin", list(_pin_limits(case)))
        yield RelaxationGroup("bay", list(_bay_limits(case)))
        yield relaxations.horizon_limit(case, times=3)
        yield relaxations.stop_limits(case, "mixer_id", _overlaps_stop)
        yield RelaxationGroup("release", [limit for rows in trucks.values() for limit in _arrival_limits(case, rows)])
        put_off = (
            relaxations.all_or_nothing_limit(
                f"truck {name}", f"Put off truck {name}", [Edit("orders", row, None) for row in rows]
            )
            for name, rows in trucks.items()
        )
        yield RelaxationGroup("order", list(put_off), drops_demand=True)


def _single_bay_limit(rows: Sequence[Row]) -> RelaxableLimit:
    """Return the limit that a truck loads at one bay. Relaxing it makes a trip of each of its order rows."""
    name = rows[0]["truck_id"]
    shared = {column: next((row[column] for row in rows if row[column]), None) for column in ("arrival", "priority")}
    taken = [row for row in rows if row["quantity"]]
    trips = (row | shared | {"truck_id": f"{name}-{number}"} for number, row in enumerate(taken, 1))
    edits = [*(Edit("orders", row, None) for row in rows), *(Edit("orders", None, trip) for trip in trips)]
    products = " and ".join(row["product_id"] for row in taken)
    return relaxations.all_or_nothing_limit(
        f"that truck {name} takes {products} at one bay", f"Split truck {name} into a trip for each product", edits
    )


def _pin_limits(case: Case) -> Iterator[RelaxableLimit]:
    for (name,), pins in case.tables["pinned_loads"].group_by("truck_id", maintain_order=True):
        edits = [Edit("pinned_loads", row, None) for row in pins.to_dicts()]
        yield relaxations.all_or_nothing_limit(f"the pins of truck {name}", f"Unpin truck {name}", edits)


def _bay_limits(case: Case) -> Iterator[RelaxableLimit]:
    if limit := case.settings["trucks_per_bay"]:
        yield relaxations.all_or_nothing_limit(
            f"the limit of {limit} truck{'s' * (limit > 1)} per bay",
            f"Let {limit + 1} trucks stand in a bay at once",
            [change_setting(case, "trucks_per_bay", limit + 1)],
        )


def _overlaps_stop(plan: Frames, stop: Row) -> bool:
    """Return whether a plan loads from the stop's mixer, or cleans it, during the stop."""
    spans = pl.concat([plan[name]["mixer_id", "start", "end"] for name in ("schedule", "cleanings")])
    return spans.filter(col("start") < stop["end"], col("end") > stop["start"], mixer_id=stop["mixer_id"]).height > 0


def _arrival_limits(case: Case, rows: Sequence[Row]) -> Iterator[RelaxableLimit]:
    """Yield a truck's arrival as a limit that can move earlier, if it arrives after the horizon starts."""
    grid, name, dated = TimeGrid(case), rows[0]["truck_id"], [row for row in rows if row["arrival"]]
    if not dated or (arrival := dated[0]["arrival"]) <= grid.start:
        return

    def relax(steps: int) -> RelaxedLimit:
        moved = arrival - steps * grid.step
        instruction = f"Call truck {name} {grid.format_duration(steps)} earlier, for {grid.format_time(moved)}"
        return RelaxedLimit(instruction, [change_row("orders", row, arrival=moved) for row in dated])

    def steps_used(plan: Frames) -> float:
        return float((arrival - min(plan["schedule"].filter(truck_id=name)["start"], default=arrival)) / grid.step)

    yield RelaxableLimit(
        f"the arrival of truck {name} on {grid.format_time(arrival)}",
        grid.count_steps(arrival - grid.start),
        relax,
        steps_used,
    )
