"""Declares what each command prints with `--json`.

The manual lists these keys, and the tests compare the commands' real output with them (tests/support/json_output.py).
The keys are public: add to them, but never rename or remove one.
"""

from dataclasses import dataclass, replace

from phosplan.models.core.tables import Column, ColumnKind, boolean, instant, integer, number, text
from phosplan.models.replanning.tables import ENTRY_PRICES, REPAIRS, SAVINGS
from phosplan.tasks.history import PROBLEMS, RUNS


@dataclass(frozen=True)
class JsonObject:
    """Declares an object. A key that holds a single value is declared as a table's column is."""

    title: str
    keys: tuple["Column | Nested", ...]
    other_keys: Column | None = None  # stands for any number of further keys, whose names vary


@dataclass(frozen=True)
class ListOf:
    """Declares a list of objects, or of single values."""

    item: JsonObject | ColumnKind


@dataclass(frozen=True)
class Nested:
    """Declares a key that holds an object or a list."""

    name: str
    holds: JsonObject | ListOf
    description: str
    optional: bool = False  # the key may be absent


_RUN = {column.name: column for column in RUNS.columns}
_RUN_ID = text("run_id", "The id of the run.")
_ASKED_RUN = text("run_id", "The id of the run whose plan was asked.")
_ANSWER = text("message", "The answer in words.")
_REPORT = text("report", "The path of the HTML report.")

_PROBLEMS = ListOf(JsonObject("Input problem", PROBLEMS.columns))
_FILES = JsonObject("Table files", (), text("TABLE", "The path of the Parquet file of the table that has this name."))

_PLANNER_RUN = JsonObject(
    "Run summary",
    (
        _RUN_ID,
        *(_RUN[name] for name in ("planner", "status", "objective", "bound", "gap", "solver")),
        text("solver_reason", "Why that solver was used.", nullable=True),
        _RUN["solve_seconds"],
        _RUN["message"],
        Nested("tables", _FILES, "The result tables, with order_status, changes and chain where the run has them."),
        replace(_REPORT, nullable=True),
        text("workbook", "The path of the Excel workbook.", nullable=True),
        Nested("problems", _PROBLEMS, "The errors and warnings in the input."),
    ),
)
_PLANNER_RUNS = Nested("runs", ListOf(_PLANNER_RUN), "Each planner's own summary, in a weekly run.", optional=True)
_ANY_RUN = replace(_PLANNER_RUN, keys=(*_PLANNER_RUN.keys, _PLANNER_RUNS))

_VALIDATION = JsonObject(
    "Validation",
    (
        boolean("valid", "Whether the case has no error. It may still have warnings."),
        Nested("problems", _PROBLEMS, "The errors and warnings."),
    ),
)

_EXPLANATION = JsonObject(
    "Explanation",
    (
        text("run_id", "The id of the run that is explained."),
        _RUN["planner"],
        text("status", "What is known of the case without any repair: optimal, feasible, infeasible or no_plan."),
        text("message", "What was found, in words."),
        Nested("repairs", ListOf(JsonObject("Repair", REPAIRS.columns)), REPAIRS.description),
        Nested("savings", ListOf(JsonObject("Saving", SAVINGS.columns)), SAVINGS.description),
        Nested("entry_prices", ListOf(JsonObject("Entry price", ENTRY_PRICES.columns)), ENTRY_PRICES.description),
        Nested("tables", _FILES, "The files that hold those three lists."),
        _REPORT,
    ),
)

_SCENARIO = JsonObject(
    "Scenario",
    (
        text("scenario", "The name of the scenario. The unchanged case is called base."),
        *(_RUN[name] for name in ("status", "objective", "bound")),
        text("scenario_run_id", "The id of the scenario's own run."),
        _RUN["message"],
    ),
    number("FIGURE", "", "The value of the planner's key figure that has this name.", nullable=True),
)
_COMPARISON = JsonObject(
    "Comparison",
    (
        text("run_id", "The id of the comparison, which names its folder under scenarios/."),
        _RUN["planner"],
        Nested("scenarios", ListOf(_SCENARIO), "The outcome of each scenario, with the unchanged case first."),
        Nested("tables", _FILES, "The file of that list, under the name comparison."),
        _REPORT,
    ),
)

_RELEASED_TABLE = JsonObject(
    "Released table",
    (
        text("table", "The name of the result table."),
        text("to", "The file or the database table that it is written to."),
        integer("rows", "", "How many of the plan's rows from start to until the target now has."),
        integer("added", "", "How many rows were added. It is null for a file, which is replaced.", nullable=True),
        integer("removed", "", "How many rows were removed. It is null for a file.", nullable=True),
    ),
)
_RELEASE = JsonObject(
    "Release to the ERP",
    (
        text("run_id", "The id of the run whose plan is released."),
        _RUN["planner"],
        instant("released_at", "When the release was made."),
        text("user", "The system account, or the user of the board, that made it."),
        boolean("dry_run", "Whether it was a dry run, which writes nothing."),
        text("target", "The folder, or the database's URL without its password and options."),
        instant("start", "Work that starts at or after this time is released."),
        instant("until", "Work that starts at or after this time is not released."),
        Nested("tables", ListOf(_RELEASED_TABLE), "What was done with each table."),
        Nested("warnings", ListOf(ColumnKind.TEXT), "What a person should look at."),
        text("message", "What was released, in words."),
    ),
)

_FROM_STOCK = number("from_stock", "", "The part of the quantity that need not be made.", nullable=True)
_PROMISE = JsonObject(
    "Promised date",
    (
        boolean("on_time", "Whether the date can be kept."),
        text("time", "The ISO date or time of the delivery. It is null if no way to deliver was found.", nullable=True),
        number("unallocated", "", "How much is in stock at the due date and is needed for nothing else."),
        _FROM_STOCK,
        number("extra_cost", "", "How much the plan's objective rises with the order.", nullable=True),
        text("plant", "The plant that delivers, in a case that has plants.", nullable=True),
        boolean("proven", "Whether it is proven that the date cannot be kept. It is null if it can.", nullable=True),
        _ANSWER,
        boolean("accepted", "Whether the order was added and published."),
        text("run_id", "The id of the latest plan, which is the new run if the order was accepted."),
    ),
)

_POINT_NUMBER = integer("point", "", "The number of the date, from 1. The command accept takes it.")
_POINT = JsonObject(
    "Priced date",
    (
        _POINT_NUMBER,
        text("due", "The ISO date or time of the delivery."),
        text("status", "What was found for it: fits, displaces, no_plan or impossible."),
        number("extra_cost", "", "The cost of this date's plan, less its baseline_cost.", nullable=True),
        number("baseline_cost", "", "The cost of the plan without the order that it is compared with.", nullable=True),
        _FROM_STOCK,
        text("plant_id", "The plant that delivers, in a case that has plants.", nullable=True),
        integer("moved", "", "How many pieces of work move, compared with the latest plan.", nullable=True),
        text("note", "What is displaced, or why there is no plan."),
    ),
)
_DISPLACED = JsonObject(
    "Displaced by possible orders",
    (
        text("kind", "What is worse off: order, ship or stock."),
        text("id", "Its id."),
        text("effect", "What happens to it: late, left_out or short."),
        number("late_hours", "h", "How long after its date it then ends, if it is late.", nullable=True),
        text("text", "All this as a sentence."),
    ),
)
_DISPLACED_BY_DATE = JsonObject("Displaced by a date", (_POINT_NUMBER, *_DISPLACED.keys))
_PRICE_CURVE = JsonObject(
    "Price curve",
    (
        text("curve_id", "The id of the curve. The command accept takes it."),
        _ASKED_RUN,
        _ANSWER,
        number("plan_cost", "", "The cost of that plan."),
        number("baseline_cost", "", "The cost of the cheapest plan without the order that was found."),
        Nested("points", ListOf(_POINT), "The price of each date."),
        Nested("displaced", ListOf(_DISPLACED_BY_DATE), "What is worse off in the plan of each date."),
        text("folder", "The path of the folder in which the curve is kept."),
    ),
)

_POSSIBLE_ORDER = JsonObject(
    "Possible order",
    (
        text("order_id", "The id of the order."),
        text("product_id", "Its product."),
        number("quantity", "", "Its quantity."),
        instant("due", "When it is wanted.", nullable=True),
        number("margin", "", "What it earns, before the costs that the plan counts."),
        boolean("worth_taking", "Whether it is among the chosen orders. If not, the keys below are null."),
        text("place", "Where it would be made.", nullable=True),
        instant("start", "When it would start.", nullable=True),
        instant("end", "When it would end.", nullable=True),
        number("extra_cost", "", "What the plan would save without this order alone.", nullable=True),
        number("margin_left", "", "Its margin, less its extra_cost.", nullable=True),
    ),
)
_ASSESSMENT = JsonObject(
    "Assessment",
    (
        _ASKED_RUN,
        _ANSWER,
        number("margin", "", "The sum of the margins of the orders that are worth taking."),
        number("extra_cost", "", "What it costs to make them all."),
        number("margin_left", "", "That margin, less that cost."),
        Nested("orders", ListOf(_POSSIBLE_ORDER), "The outcome of each possible order."),
        Nested("displaced", ListOf(_DISPLACED), "What is worse off if the chosen orders are taken."),
        Nested("warnings", _PROBLEMS, "The warnings on the file of possible orders."),
    ),
)

_CHECK = JsonObject(
    "Check",
    (
        text("check", "The name of what was checked."),
        text("verdict", "How it ended: ok, warning, failed, or unknown if the check could not be made."),
        text("message", "What was found."),
        text("advice", "What to do about it. It is empty if there is nothing to do."),
    ),
)
_SITE_CHECK = JsonObject(
    "Site check",
    (
        boolean("passed", "Whether every check has ended as ok or warning."),
        Nested("checks", ListOf(_CHECK), "The outcome of each check."),
    ),
)

# By command. An option after the command's name means that it prints something else with that option.
JSON_OUTPUTS: dict[str, JsonObject | ListOf] = {
    "run": _ANY_RUN,
    "roll": _ANY_RUN,
    "choose": _PLANNER_RUN,
    "apply": _PLANNER_RUN,
    "accept": _PLANNER_RUN,
    "validate": _VALIDATION,
    "runs": ListOf(JsonObject("Listed run", (_RUN_ID, *RUNS.columns))),
    "explain": _EXPLANATION,
    "compare": _COMPARISON,
    "release": _RELEASE,
    "release --history": ListOf(_RELEASE),
    "promise": _PROMISE,
    "price": _PRICE_CURVE,
    "assess": _ASSESSMENT,
    "doctor": _SITE_CHECK,
}
