"""Makes the price curve of an enquiry, stores it with its plans, and makes the run that accepts one of its points."""

import json
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.contract.promising import Displacement, Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Row
from phosplan.models.core.views import format_amount, list_names
from phosplan.models.replanning.plan_changes import find_moved_work
from phosplan.models.replanning.price_curve import CurveSearch
from phosplan.models.replanning.price_points import COST_TOLERANCE, Curve, CurvePoint
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks import output_folder
from phosplan.tasks.publish import write_parquet
from phosplan.tasks.replanning import promising
from phosplan.tasks.replanning.price_dates import parse_dates
from phosplan.tasks.replanning.promising import UNNAMED, TimeInput
from phosplan.tasks.run import RunRequest, new_run_id, require_valid_options
from phosplan.tasks.stored_formats import edits_from_json, edits_to_json
from phosplan.tasks.stored_runs import StoredRun

# It is told what is being done, and the share of the time that is used.
Reporter = Callable[[str, float], None]

DISPLACED_SCHEMA = pl.Schema(
    {"kind": pl.String(), "id": pl.String(), "effect": pl.String(), "late_hours": pl.Float64(), "text": pl.String()}
)
_FIGURES = {
    "extra_cost": pl.Float64,
    "baseline_cost": pl.Float64,
    "from_stock": pl.Float64,
    "plant_id": pl.String,
    "moved": pl.Int64,
}
_MANIFEST = "curve.json"
_MOST_SENTENCES = 2  # in a point's note


@dataclass(frozen=True)
class CurveRequest:
    """What a user asks of a price curve."""

    product: str
    quantity: float
    dates: TimeInput | Sequence[TimeInput]
    points: int = 10  # the most dates of a range
    plant: str | None = None
    now: TimeInput | None = None
    own_plants: Collection[str] | None = None  # those that the user has rights to; None for all


@dataclass(frozen=True, kw_only=True)
class PriceCurve:
    """Says what an enquiry costs for each date. `points` has a row for each, and `displaced` what gives way for it."""

    curve_id: str
    run_id: str  # the plan that was asked
    message: str
    plan_cost: float  # of that plan
    baseline_cost: float  # of the cheapest plan without the order that was found
    points: pl.DataFrame
    displaced: pl.DataFrame
    folder: Path


def price_enquiry(
    run: StoredRun, out: Path, request: CurveRequest, options: SolveOptions, report: Reporter
) -> PriceCurve:
    """Validate what a user has asked, find the curve against the plan of `run`, and store it in `out`."""
    require_valid_options(options.time_limit, options.solver)
    run, promiser = load_pricing_promiser(run, request.own_plants)
    promising.require_supply(promiser, request.product, request.quantity, request.plant)
    now = promising.parse_present(run.planner, run.case, request.now)
    dates = parse_dates(run.planner, run.case, request.dates, request.points, now)
    enquiry = Enquiry(UNNAMED, request.product, float(request.quantity), dates[-1], now, request.plant)
    curve = CurveSearch(run.planner, promiser, enquiry, options, report).run(dates)
    curve_id, numbered = new_run_id(datetime.now(UTC)), list(enumerate(curve.points, 1))
    displaced = [
        (number, *displacement_row(each))
        for number, point in numbered
        for each in (point.best.consequences.displaced if point.best else ())
    ]
    result = PriceCurve(
        curve_id=curve_id,
        run_id=run.id,
        message=_describe_curve(curve, enquiry, run),
        plan_cost=curve.plan_cost,
        baseline_cost=curve.baseline.cost,
        points=pl.DataFrame(
            [_point_row(*each, curve.points[: each[0] - 1]) for each in numbered], schema_overrides=_FIGURES
        ),
        displaced=pl.DataFrame(displaced, {"point": pl.Int64, **DISPLACED_SCHEMA}, orient="row"),
        folder=output_folder.curves_folder(out, run.id) / curve_id,
    )
    _store_curve(out, run, enquiry, curve, result)
    return result


def load_pricing_promiser(run: StoredRun, own_plants: Collection[str] | None) -> tuple[StoredRun, OrderPromiser]:
    """Return a run with its promiser for a user of these plants. Raise a `UsageError` unless it minimises its cost."""
    run, promiser = promising.load_promiser(run)
    if not promiser.minimises_cost:
        raise UsageError("The latest plan does not minimise the cost, so it gives no prices. Plan with objective=cost.")
    return run, promiser if own_plants is None else promiser.limited_to(own_plants)


def displacement_row(displaced: Displacement) -> tuple[Any, ...]:
    """Return the values of `DISPLACED_SCHEMA`."""
    return displaced.kind, displaced.name, displaced.effect, displaced.late_hours, displaced.text


def _point_row(number: int, point: CurvePoint, earlier: Sequence[CurvePoint]) -> Row:
    row = {"point": number, "due": point.due}
    if (best := point.best) is None:
        status, note = "no_plan", "No plan was found in time. One may exist."
        if point.is_impossible:
            status, note = "impossible", "It is proven that no plan delivers on this date and keeps what must be kept."
        if any(each.best for each in earlier):
            note += " The plan of an earlier date does not hold if the order waits until then."
        return row | {"status": status} | dict.fromkeys(_FIGURES) | {"note": note}
    effects = best.consequences
    return row | {
        "status": "displaces" if effects.displaced else "fits",
        "extra_cost": point.extra_cost,
        "baseline_cost": point.baseline_cost,
        "from_stock": best.from_stock,
        "plant_id": best.enquiry.plant,
        "moved": effects.moved,
        "note": (_describe_displaced(effects.displaced) + effects.caveat).strip(),
    }


def _describe_displaced(displaced: Sequence[Displacement]) -> str:
    """Say what happens to each, or only name them if they are many. The table `displaced` has it all."""
    if len(displaced) <= _MOST_SENTENCES:
        return " ".join(each.text for each in displaced)
    return f"Worse off: {_list_displaced(displaced)}."


def _list_displaced(displaced: Sequence[Displacement]) -> str:
    """Write a list such as "order 7; ships S1 and S2"."""
    names = {each.kind: [one.name for one in displaced if one.kind == each.kind] for each in displaced}
    return "; ".join(f"{kind}{'s' * (len(own) > 1)} {list_names(own, 4)}" for kind, own in names.items())


def _describe_curve(curve: Curve, enquiry: Enquiry, run: StoredRun) -> str:
    what = f"{run.planner.service.format_quantity(enquiry.quantity)} of {enquiry.product_id}"
    if not (prices := [(each.extra_cost, each.due) for each in curve.points if each.extra_cost is not None]):
        return f"No plan was found that delivers {what} by any of these dates."
    least, due = min(prices)
    text = (
        f"{what} can be delivered by {len(prices)} of the {len(curve.points)} dates. The extra cost is least, "
        f"{format_amount(least)}, by {TimeGrid(run.case).format_time(due)}."
    )
    if least < 0:
        text += " A price below zero may mean only that a cheaper plan without the order was missed."
    if any(each.best and len(each.best.consequences.displaced) > _MOST_SENTENCES for each in curve.points):
        text += " Where much is displaced, a longer search may find a far lower price."
    if (saving := curve.plan_cost - curve.baseline.cost) > COST_TOLERANCE:
        text += f" Replanning without the order would save {format_amount(saving)}, which is not taken off any price."
    if displaced := curve.baseline.displaced:
        names = _list_displaced(displaced)
        text += f" That saving would displace {names}, and so may a date that is marked as displacing."
    return text


def _store_curve(out: Path, run: StoredRun, enquiry: Enquiry, curve: Curve, result: PriceCurve) -> None:
    """Publish the curve's two tables, and for each point its plan and the edits that add the order."""
    edits = {}
    with output_folder.staging_folder(out) as folder:
        write_parquet(result.points, run.id, folder / "points.parquet")
        write_parquet(result.displaced, run.id, folder / "displaced.parquet")
        for number, point in enumerate(curve.points, 1):
            if point.best:
                edits[number] = edits_to_json(point.best.edits)
                (place := folder / f"point-{number}").mkdir()
                for name, frame in point.best.plan.items():
                    write_parquet(frame, run.id, place / f"{name}.parquet")
        manifest = {"planner": run.planner.name, "product": enquiry.product_id, "quantity": enquiry.quantity}
        (folder / _MANIFEST).write_text(json.dumps(manifest | {"edits": edits}), encoding="utf-8")
        output_folder.replace_folder(out, folder, result.folder)


def point_request(out: Path, curve_id: str, point: int, order: str, now: TimeInput | None) -> RunRequest:
    """Return the run that adds the order of a curve's point under this id, and publishes that point's very plan."""
    folders = output_folder.curves_folder(out, "").glob(f"*/{curve_id}") if re.fullmatch(r"[\w-]+", curve_id) else ()
    if (folder := next(iter(folders), None)) is None:
        raise UsageError(f"There is no price curve '{curve_id}' in {out}.")
    manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
    run = promising.require_latest_plan(out, manifest["planner"])
    if run.id != folder.parent.name:
        raise UsageError(f"The plan {run.id} was published after this curve was made. Ask for the prices again.")
    if str(point) not in manifest["edits"]:
        advice = f"These points have one: {', '.join(manifest['edits']) or 'none'}."
        raise UsageError(f"The curve has no plan for point {point}. {advice}")
    promising.require_new_order_id(run.case, order)
    row = pl.read_parquet(folder / "points.parquet", glob=False).row(point - 1, named=True)
    edits = [
        replace(each, after=each.row | {"order_id": order}) if each.row.get("order_id") == UNNAMED else each
        for each in edits_from_json(run.planner, manifest["edits"][str(point)])
    ]
    named = pl.col("^order_id$").replace(UNNAMED, order)
    plan = {
        file.stem: pl.read_parquet(file, glob=False).drop("run_id").with_columns(named)
        for file in (folder / f"point-{point}").iterdir()
    }
    moment = promising.parse_present(run.planner, run.case, now)
    _require_past_unchanged(run, PlannedCase(apply_edits(run.case, edits), plan), row["due"], moment)
    enquiry = Enquiry(order, manifest["product"], manifest["quantity"], row["due"], moment)
    return promising.quote_request(
        run, out, enquiry, Quote(row["due"], row["from_stock"], row["extra_cost"], edits, plan)
    )


def _require_past_unchanged(run: StoredRun, new: PlannedCase, due: Moment, now: Moment) -> None:
    """Raise a `UsageError` if time has passed, so that the new plan would add or move work that should have begun."""
    run, promiser = promising.load_promiser(run)
    before, after = (run.planner.replanner.list_placements(each) for each in (promiser.planned, new))
    begun = {*promiser.started_work(now), *promising.create_promiser(run.planner, new).started_work(now)}
    if due < now or begun & (find_moved_work(before, after) | (after.keys() - before.keys())):
        raise UsageError("By now, this point's plan would change the past. Ask for the prices again.")
