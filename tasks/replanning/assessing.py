"""Reads a list of possible orders, and says which of them are worth taking. Nothing is published."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.possible_orders import OrderSelection, Selection
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.ingest import IngestedTable, refuse_secret_lookup
from phosplan.tasks.problems import InputProblem, InvalidInput, sort_problems
from phosplan.tasks.reading.case import read_case
from phosplan.tasks.reading.sources import CaseSource
from phosplan.tasks.replanning import pricing, promising
from phosplan.tasks.replanning.promising import TimeInput
from phosplan.tasks.run import require_valid_options
from phosplan.tasks.stored_runs import StoredRun
from phosplan.tasks.validate import find_errors
from phosplan.tasks.values.given import parse_user_values
from phosplan.tasks.values.tables import type_tables

OrderSource = str | Path | pl.DataFrame

MARGIN = "unserved_cost"
_INSTANT = pl.Datetime("us", "UTC")
_OUTCOME = pl.Schema(
    {"place": pl.String(), "start": _INSTANT, "end": _INSTANT, "extra_cost": pl.Float64(), "margin_left": pl.Float64()}
)


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """Says which possible orders are worth taking. `orders` has a row for each, and `displaced` what gives way."""

    run_id: str  # the plan that was asked
    message: str
    margin: float  # of the orders that are worth taking
    extra_cost: float  # of making them all
    margin_left: float
    orders: pl.DataFrame
    displaced: pl.DataFrame
    warnings: tuple[InputProblem, ...]


def can_assess(planner: Planner) -> bool:
    """Return whether a planner can weigh possible orders: it makes promises, and an order can have a margin."""
    return planner.promiser_type is not None and MARGIN in planner.tables["orders"].schema


def assess_orders(
    run: StoredRun,
    source: OrderSource,
    horizon_end: TimeInput | None,
    now: TimeInput | None,
    options: SolveOptions,
    report: pricing.Reporter,
    own_plants: Collection[str] | None = None,
) -> Assessment:
    """Plan possible orders with the case of `run`, to its own end or a later one. Raises `InvalidInput`."""
    require_valid_options(options.time_limit, options.solver)
    if not can_assess(planner := run.planner):
        raise UsageError(f"The {planner.name} planner assesses no possible orders, since its orders have no {MARGIN}.")
    run, promiser = pricing.load_pricing_promiser(run, own_plants)
    case, moment = _extend(planner, run.case, horizon_end), promising.parse_present(planner, run.case, now)
    report("Reading the possible orders", 0.0)
    possible, warnings = _read_orders(planner, case, source)
    found = OrderSelection(planner, promiser, case, possible, moment, options).run(report)
    taken, extra_cost = found.choice.taken, round(found.choice.cost - found.baseline.cost, 2) + 0.0
    margin = float(possible.filter(pl.col("order_id").is_in(list(taken)))[MARGIN].sum())
    displaced = [pricing.displacement_row(each) for each in found.displaced]
    return Assessment(
        run_id=run.id,
        message=_describe(found, possible.height, margin, extra_cost),
        margin=margin,
        extra_cost=extra_cost,
        margin_left=margin - extra_cost,
        orders=_outcome_table(planner, possible, found),
        displaced=pl.DataFrame(displaced, pricing.DISPLACED_SCHEMA, orient="row"),
        warnings=warnings,
    )


def _extend(planner: Planner, case: Case, horizon_end: TimeInput | None) -> Case:
    if not horizon_end:
        return case
    grid, given = TimeGrid(case), parse_user_values(case, planner.settings_table, {"horizon_end": horizon_end})
    if given["horizon_end"] is None or given["horizon_end"] < grid.end:
        raise UsageError(f"The horizon cannot end before that of the latest plan, {grid.format_time(grid.end)}.")
    return with_settings(case, **given)


def _read_orders(planner: Planner, case: Case, source: OrderSource) -> tuple[pl.DataFrame, tuple[InputProblem, ...]]:
    """Return the possible orders as rows of `orders`, with the warnings, once they are valid together with the case."""
    if isinstance(source, pl.DataFrame):
        label, (loaded, problems) = "possible orders", _read_table(planner, case, {"orders": source})
    elif isinstance(source, str | Path) and (file := Path(source)).is_file():
        with TemporaryDirectory(prefix="phosplan-") as folder:  # a case's reader finds a table by its file's name
            shutil.copyfile(file, Path(folder, "orders").with_suffix(file.suffix))
            label, (loaded, problems) = file.name, _read_table(planner, case, Path(folder))
    else:
        raise UsageError(f"The possible orders must be a file or a Polars DataFrame. There is no file {source}.")
    problems = [replace(each, file=label) for each in problems]
    if all(each.severity != "error" for each in problems):
        problems += _find_errors(planner, case, loaded, label)
    if any(each.severity == "error" for each in problems):
        raise InvalidInput(sort_problems(problems))
    if loaded.typed.is_empty():
        raise UsageError("There are no possible orders. Give at least one.")
    return loaded.typed.drop("_row"), sort_problems(problems)


def _read_table(planner: Planner, case: Case, source: CaseSource) -> tuple[IngestedTable, list[InputProblem]]:
    """Read and type a table of orders by the case's conventions. It needs a margin, and no column that may be empty."""
    declared, settings = planner.tables["orders"], planner.settings_table
    needs = {column.name: column.needs_value or column.name == MARGIN for column in declared.columns}
    table = replace(declared, columns=tuple(replace(each, optional=not needs[each.name]) for each in declared.columns))
    raw, problems = read_case(source, settings, [table], case.settings, refuse_secret_lookup)
    typed, cell_problems = type_tables((settings, table), raw, exact=False)
    loaded, numbers = IngestedTable(table, raw["orders"], typed["orders"], TimeGrid(case).zone), raw["orders"].frame
    for _, column, found in (each for each in cell_problems if each[0] == "orders"):
        rows = numbers["_row"].gather(found.positions).to_list()
        problems += loaded.locate_problems(rows, column, found.message, found.advice, found.severity)
    return loaded, problems


def _find_errors(planner: Planner, case: Case, loaded: IngestedTable, label: str) -> list[InputProblem]:
    """Return the errors of the case with the possible orders. Those in such an order point to the user's own row."""
    typed, firm = loaded.typed, case.tables["orders"]
    faults = (
        (MARGIN, pl.col(MARGIN).is_null(), "A possible order needs a margin.", "Give what taking it would earn."),
        ("quantity", pl.col("quantity") == 0, "A possible order needs a quantity.", "Give one above 0."),
        ("order_id", pl.col("order_id").is_in(firm["order_id"].implode()), "The plan has this id.", "Choose another."),
    )
    own = [
        problem
        for column, is_wrong, *words in faults
        for problem in loaded.locate_problems(typed.filter(is_wrong)["_row"].to_list(), column, words[0], words[1])
    ]
    if own:
        return [replace(each, file=label) for each in own]

    def relocate(problem: InputProblem) -> InputProblem:
        if problem.file != "orders" or not problem.row or problem.row > typed.height or not problem.column:
            return problem
        located = loaded.locate_problem(typed["_row"][problem.row - 1], problem.column, "", problem.advice)
        return replace(located, file=label, message=problem.message)

    whole = with_tables(case, orders=pl.concat([typed.drop("_row"), firm]))
    return [relocate(problem) for problem in find_errors(planner, whole, ["orders"])]


def _outcome_table(planner: Planner, possible: pl.DataFrame, found: Selection) -> pl.DataFrame:
    placements = planner.replanner.list_placements(found.choice.planned)

    def outcome(name: str, margin: float) -> Row:
        if name not in found.choice.taken:
            return {}
        work, cost = placements[name], found.own_costs[name]
        figures = {} if cost is None else {"extra_cost": round(cost, 2) + 0.0, "margin_left": round(margin - cost, 2)}
        return {"place": work.place, "start": work.start, "end": work.end, **figures}

    outcomes = pl.DataFrame(
        [dict.fromkeys(_OUTCOME) | outcome(*row) for row in possible["order_id", MARGIN].rows()], _OUTCOME
    )
    given = possible.select("order_id", "product_id", "quantity", due=planner.replanner.due_column, margin=MARGIN)
    return given.with_columns(worth_taking=pl.col("order_id").is_in(list(found.choice.taken))).hstack(outcomes)


def _describe(found: Selection, count: int, margin: float, extra_cost: float) -> str:
    if not found.choice.taken:
        return "No plan was found in which any of the possible orders earns more than it costs."
    summary = (
        f"Worth taking: {len(found.choice.taken)} of {count}. Of a margin of {format_amount(margin)}, "
        f"{format_amount(margin - extra_cost)} is left after the extra cost of {format_amount(extra_cost)}."
    )
    return " ".join([summary, *(each.text for each in found.displaced)])
