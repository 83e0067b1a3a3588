"""Implements the public Python API, which runs in the caller's process with no server and returns Polars frames."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from datetime import date as Date
from pathlib import Path

import polars as pl

from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.flows.scenarios import run_scenarios_in_threads
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import settings_frame
from phosplan.tasks import output_folder
from phosplan.tasks import validate as validation
from phosplan.tasks.ingest import ingest
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.sources import CaseSource
from phosplan.tasks.releasing.records import Release
from phosplan.tasks.releasing.release import ReleaseRequest, release_plan
from phosplan.tasks.replanning import assessing, comparing, explaining, offers, pricing, promising
from phosplan.tasks.replanning.assessing import Assessment
from phosplan.tasks.replanning.derived_runs import trade_off_request
from phosplan.tasks.replanning.pricing import PriceCurve
from phosplan.tasks.replanning.rollover import take_open_orders
from phosplan.tasks.run import RollOptions, RunRequest
from phosplan.tasks.stored_runs import find_run_or_newest
from phosplan.tasks.template import read_example

__all__ = [
    "Assessment",
    "Comparison",
    "Explanation",
    "InputProblem",
    "InvalidInput",
    "PhosplanError",
    "PriceCurve",
    "Promise",
    "Release",
    "Result",
    "accept",
    "apply",
    "assess",
    "choose",
    "compare",
    "example",
    "explain",
    "plan",
    "price",
    "promise",
    "release",
    "roll",
    "validate",
]


@dataclass(frozen=True, kw_only=True)
class Result:
    """Holds the outcome of a run. `tables` is the plan, and is empty unless the status is optimal or feasible."""

    run_id: str
    planner: str
    status: str
    message: str
    objective: float | None
    bound: float | None  # no plan can have a better objective than this
    gap: float | None  # the relative distance between the objective and the bound
    solver: str | None
    solver_reason: str  # why that solver was used
    solve_seconds: float
    tables: Mapping[str, pl.DataFrame] = field(repr=False)
    warnings: tuple[InputProblem, ...]
    folder: Path | None  # where the run was published, if it was


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Says why a run has no plan and how to repair its case, or what the limits of its plan cost.

    `status` is that of the unchanged case: `infeasible` is proven, while `no_plan` only means that none was found.
    """

    run_id: str
    status: str
    message: str
    repairs: pl.DataFrame  # the changes that would give the case a plan, grouped into numbered offers
    savings: pl.DataFrame  # what relaxing each limit would save
    entry_prices: pl.DataFrame = field(default_factory=pl.DataFrame)  # at which each unused ore would be used
    folder: Path  # where the explanation was published


@dataclass(frozen=True, kw_only=True)
class Promise:
    """Says whether and when a quantity can be delivered, and at what cost."""

    on_time: bool
    time: Date | datetime | None  # when it can be delivered; None if no way was found
    unallocated: float  # how much is in stock at the due date and is needed for nothing else
    from_stock: float | None  # the part of the quantity that need not be made
    extra_cost: float | None  # the change of the plan's objective
    plant: str | None = None  # where it is delivered, in a case that has plants
    proven: bool | None = None  # whether it is proven that the due date cannot be kept; None if it can
    message: str
    accepted: bool  # whether the order was added and published
    run_id: str  # the latest plan, which is the new run if the order was accepted


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Holds a comparison of scenarios. `table` has a row for each scenario, with the base case first."""

    table: pl.DataFrame
    folder: Path


class _LoggingObserver(RunObserver):
    """Logs a run's notices as warnings on the logger `phosplan`."""

    def on_notice(self, text: str) -> None:
        # Python shows a warning even where logging has not been set up.
        logging.getLogger("phosplan").warning(text)


def plan(
    planner: str,
    case: CaseSource,
    *,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    out: str | Path | None = None,
) -> Result:
    """Validate a case, solve it within `time_limit` seconds, and check the plan.

    The case is a mapping from table names to frames, a folder, a workbook, a database or a mapping file. `settings`
    replace the case's own. With `out`, the run is also published there.

    Raises `InvalidInput` for bad input, and `PhosplanError` if the run fails.
    """
    case, folder = _require_polars_frames(case), None if out is None else Path(out)
    return _execute_run(RunRequest(planner, case, folder, time_limit, solver, seed, settings or {}))


def choose(run_id: str, point: int, *, out: str | Path) -> Result:
    """Check and publish the plan of another point of the trade-off of a run in `out`, as a new run."""
    return _execute_run(trade_off_request(Path(out), run_id, point))


def roll(
    planner: str,
    case: CaseSource,
    *,
    out: str | Path,
    date: Date | None = None,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    discard_edits: bool = False,
) -> Result:
    """Move the horizon on to start on `date`, by default today, and plan it from the last plan in `out`.

    `discard_edits` forgets the changes that were made in phosplan. The other options are those of `plan`.
    """
    if date is not None and not isinstance(date, Date):
        raise UsageError(f"The date must be a datetime.date, not {type(date)}.")
    roll_options = RollOptions(date or datetime.now(UTC), discard_edits)
    case = _require_polars_frames(case)
    return _execute_run(RunRequest(planner, case, Path(out), time_limit, solver, seed, settings or {}, roll_options))


def explain(run: str, *, out: str | Path, time_limit: float = 50, solver: str = "auto", seed: int = 0) -> Explanation:
    """Say why a run in `out` has no plan and offer repairs, or say what the limits of a blend cost.

    `run` is a run's id, or a planner's name for its newest run.
    """
    options = SolveOptions(time_limit, solver, seed, on_notice=_LoggingObserver().on_notice)
    findings = explaining.explain(find_run_or_newest(Path(out), run), options)
    folder = Path(offers.publish_explanation(findings, Path(out))["report"]).parent
    return Explanation(
        run_id=findings.run.id, status=findings.status.value, message=findings.message, folder=folder, **findings.tables
    )


def apply(
    run: str, offer: int, *, out: str | Path, time_limit: float = 60, solver: str = "auto", seed: int = 0
) -> Result:
    """Make the changes of the offer of this number from `explain`, and publish the plan as a new run."""
    stored = find_run_or_newest(Path(out), run)
    return _execute_run(offers.offer_request(Path(out), stored, offer, time_limit=time_limit, solver=solver, seed=seed))


def promise(
    planner: str,
    product: str,
    quantity: float,
    due: promising.TimeInput,
    *,
    out: str | Path,
    accept: str | None = None,
    now: promising.TimeInput | None = None,
    accept_later: bool = False,
    plant: str | None = None,
) -> Promise:
    """Say whether the latest plan in `out` can deliver a quantity by `due`; if not, when; and at what cost.

    With `accept`, an order of that id is added and published if it is on time. With `accept_later` too, it is added
    for the later time if there is one. Nothing changes before `now`, which is by default the current time.
    In a case that has plants, `plant` says where it is wanted; by default any will do.
    """
    promising.require_order_id(accept, accept_later=accept_later)
    run, promiser = promising.load_promiser(promising.require_latest_plan(Path(out), planner))
    answer = promising.answer_enquiry(run.planner, run.case, promiser, product, quantity, due, now, accept, plant)
    is_taken = accept and answer.can_be_accepted(later=accept_later)
    accepted = _execute_run(promising.acceptance_request(run, Path(out), answer)) if is_taken else None
    return Promise(**answer.summary(), accepted=accepted is not None, run_id=accepted.run_id if accepted else run.id)


def price(
    planner: str,
    product: str,
    quantity: float,
    dates: promising.TimeInput | Sequence[promising.TimeInput],
    *,
    out: str | Path,
    points: int = 10,
    plant: str | None = None,
    now: promising.TimeInput | None = None,
    time_limit: float = 15,
    solver: str = "auto",
    seed: int = 0,
) -> PriceCurve:
    """Say what a new order costs for each delivery date, against the latest plan in `out`. Nothing is reserved.

    A date can be a range such as "2027-01-11..2027-01-20", which stands for at most `points` dates.
    """
    request = pricing.CurveRequest(product, quantity, dates, points, plant, now)
    options = SolveOptions(time_limit, solver, seed, on_notice=_LoggingObserver().on_notice)
    run = promising.require_latest_plan(Path(out), planner)
    return pricing.price_enquiry(run, Path(out), request, options, lambda *_: None)


def accept(curve: str, point: int, order: str, *, out: str | Path, now: promising.TimeInput | None = None) -> Result:
    """Add the order of a point of the price curve that has this id, and publish that point's plan as a new run."""
    return _execute_run(pricing.point_request(Path(out), curve, point, order, now))


def assess(
    planner: str,
    orders: assessing.OrderSource,
    *,
    out: str | Path,
    horizon_end: promising.TimeInput | None = None,
    now: promising.TimeInput | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
) -> Assessment:
    """Say which possible orders are worth taking, with the case of the latest plan in `out`. Nothing is published.

    `orders` is a file or a frame of orders, each with its margin as `unserved_cost`. Raises `InvalidInput`.
    """
    options = SolveOptions(time_limit, solver, seed, on_notice=_LoggingObserver().on_notice)
    run = promising.require_latest_plan(Path(out), planner)
    return assessing.assess_orders(run, orders, horizon_end, now, options, lambda *_: None)


def compare(
    planner: str,
    case: CaseSource,
    scenarios: Sequence[str | Path],
    *,
    out: str | Path,
    settings: Mapping[str, object] | None = None,
    time_limit: float = 60,
    solver: str = "auto",
    seed: int = 0,
    workers: int | None = None,
) -> Comparison:
    """Plan a case and its scenario files in parallel, and publish their comparison in a new folder under `out`."""
    base = RunRequest(planner, _require_polars_frames(case), Path(out), time_limit, solver, seed, settings or {})
    files = [Path(each) for each in ([scenarios] if isinstance(scenarios, str | Path) else scenarios)]
    folder = comparing.new_comparison_folder(Path(out))
    runs = comparing.scenario_requests(base, files, folder, prefect_secret)
    summary = comparing.publish_comparison(planner, run_scenarios_in_threads(runs, workers, lambda _: None), folder)
    return Comparison(table=pl.read_parquet(summary["tables"]["comparison"], glob=False).drop("run_id"), folder=folder)


def release(
    run: str,
    mapping: str | Path | None = None,
    *,
    out: str | Path,
    start: promising.TimeInput | None = None,
    until: promising.TimeInput | None = None,
    days: int | None = None,
    dry_run: bool = False,
) -> Release:
    """Write a plan's work from `start` to `until`, or of so many `days`, to the target of an outbound mapping.

    `run` is a run's id, or a planner's name for its latest plan. The mapping is by default outbound/PLANNER.toml in
    `out`. With `dry_run` nothing is written. Raises `InvalidInput` for a wrong mapping, and else `PhosplanError`.
    """
    file = None if mapping is None else Path(mapping)
    return release_plan(ReleaseRequest(Path(out), run, file, start, until, days, dry_run), prefect_secret)


def _execute_run(run: RunRequest) -> Result:
    """Run the pipeline and return its result. Raise if the input is invalid or the run fails."""
    record = run_pipeline(StepRunner(run, _LoggingObserver()))
    if record.status is Status.INVALID_INPUT:
        raise InvalidInput(record.problems)
    if record.status is Status.FAILED or record.solution is None:
        raise PhosplanError(record.message) from record.error
    return Result(
        run_id=run.id,
        planner=run.planner_name,
        status=record.status.value,
        message=record.message,
        objective=record.objective,
        bound=record.bound,
        gap=record.gap,
        solver=record.solution.solver,
        solver_reason=record.solution.solver_reason,
        solve_seconds=record.solution.seconds,
        tables={**record.plan, **record.shared_tables} if record.plan else {},
        warnings=record.problems,
        folder=record.folder,
    )


def validate(planner: str, case: CaseSource, *, settings: Mapping[str, object] | None = None) -> list[InputProblem]:
    """Return every error and warning in a case, errors first, without planning it."""
    run = RunRequest(planner, _require_polars_frames(case), settings=settings or {})
    with output_folder.staging_folder(run.out) as folder:
        return list(validation.validate(run, take_open_orders(run, ingest(run, folder, prefect_secret))).problems)


def example(planner: str) -> dict[str, pl.DataFrame]:
    """Return a planner's example case, wholly or partly synthetic, as typed frames with every table and column."""
    case = read_example(planner)
    return {"settings": settings_frame(case.settings), **case.tables}


def _require_polars_frames(case: CaseSource) -> CaseSource:
    """Return the case unchanged, but refuse a mapping whose tables are not Polars frames."""
    for name, frame in case.items() if isinstance(case, Mapping) else ():
        if not isinstance(frame, pl.DataFrame):
            raise UsageError(f"The table {name} must be a Polars DataFrame, not {type(frame)}.")
    return case
