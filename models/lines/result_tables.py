"""Declares the result tables of the lines planner."""

from phosplan.models.core.service import OrderStatus
from phosplan.models.core.tables import Table, instant, integer, number, text

_ORDER = text("order_id", "The order.")
_LINE = text("line_id", "The line.")
_PLANT = text("plant_id", "The plant, in a case whose lines have plants.", optional=True)
_PERIOD_END = instant("time", "The end of a period.")

SCHEDULE = Table(
    "schedule",
    "Where and when each new order is made. A split order has a row per lot.",
    (
        _ORDER,
        _LINE,
        text("product_id", "The product."),
        number("quantity", "t", "Made."),
        instant("setup_start", "When the changeover starts; the same as start if there is none."),
        instant("start", "When the first period of production starts."),
        instant("end", "When the last period of production ends."),
        number("cost", "", "Production, changeover, lateness, holding and transfer."),
        integer("lot", "", "From 1, by start."),
        number("late_hours", "h", "From latest_end to end, or to arrival if it has one; 0 if on time."),
        number("pull_hours", "h", "Its part of the pull K, in working hours of its line."),
        text("mode_id", "The mode that it runs in, if its routing has one.", optional=True),
        text("to_plant", "The plant that it is moved to, if it is wanted at another.", optional=True),
        instant("arrival", "When the last of it arrives there.", optional=True),
    ),
    key=("order_id", "lot"),
)
COSTS = Table(
    "costs",
    "The cost of each order, by term. One that is left out at its unserved_cost has only the term unserved. Holding "
    "and transfer are listed only where they are above 0. Each ship that is loaded has a row for its demurrage.",
    (
        text("order_id", "The order, or for demurrage the ship."),
        text(
            "term",
            "What is paid for.",
            choices=("production", "changeover", "lateness", "unserved", "holding", "transfer", "demurrage"),
        ),
        number("cost", "", "Of all its lots."),
    ),
    key=("order_id", "term"),
)
UTILISATION = Table(
    "utilisation",
    "How each line spends the horizon. The hours add up to its length.",
    (
        _LINE,
        number("in_progress_hours", "h", "Finishing the order in progress."),
        number("production_hours", "h", "Making new orders."),
        number("setup_hours", "h", "In changeovers."),
        number("idle_hours", "h", "Available, with nothing to do."),
        number("stopped_hours", "h", "In maintenance, or outside its shifts."),
        number("utilisation", "fraction", "Of the hours that are not stopped, those that are not idle; else 0."),
    ),
    key=("line_id",),
)
CONSUMPTION = Table(
    "consumption",
    "Each material's use in every period, orders in progress included.",
    (text("material_id", "The material."), _PERIOD_END, number("tonnes", "t", "Used in that period.")),
    key=("material_id", "time"),
)
STOCKS = Table(
    "stocks",
    "The stock of each item that is in inventory, movements or cargoes, or whose family has a storage area.",
    (
        text("item_id", "A material or a product."),
        _PERIOD_END,
        number("quantity", "t", "In stock. Below zero: missing."),
        number("capacity", "t", "From inventory.", nullable=True),
        _PLANT,
    ),
    key=("item_id", "time", "plant_id"),
)
STORAGE = Table(
    "storage",
    "The use of the shared storage areas, by family.",
    (
        text("family_id", "The family."),
        _PERIOD_END,
        number("quantity", "t", "The stocks of its products, where they are above zero."),
        number("capacity", "t", "The room in its areas, less what is lost to keeping products apart."),
        _PLANT,
    ),
    key=("family_id", "time", "plant_id"),
)
ALERTS = Table(
    "alerts",
    "Each unbroken run of periods in which a stock is outside its limits. Enforced stocks leave only short_shipment, "
    "and with best_effort what the plan cannot prevent.",
    (
        text(
            "kind",
            "A material below zero, an item above its capacity, a family above its room, or a product below zero.",
            choices=("stock_out", "overflow", "storage_overflow", "short_shipment"),
        ),
        text("item_id", "The item, or for storage_overflow the family."),
        instant("start", "The end of the first such period."),
        instant("end", "The end of the last."),
        instant("worst_time", "When it is first at its worst."),
        number("tonnes", "t", "How much is then missing, or too much."),
        _PLANT,
    ),
    key=("kind", "item_id", "start", "plant_id"),
)
_SHIP = text("ship_id", "The ship.")
LOADINGS = Table(
    "loadings",
    "Where and when each cargo is loaded.",
    (
        _SHIP,
        text("berth_id", "The berth."),
        text("product_id", "The product."),
        instant("start", "When its first period of loading starts."),
        instant("end", "When its last period of loading ends."),
        number("quantity", "t", "Loaded."),
    ),
    key=("ship_id", "product_id"),
)
PORT_CALLS = Table(
    "port_calls",
    "What the plan does with each ship that has a cargo.",
    (
        _SHIP,
        text(
            "status",
            "Whether it is loaded within its laytime, after it, not at all, or is left to a later plan.",
            choices=tuple(OrderStatus),
        ),
        text("berth_id", "The berth. This, the times and the figures are empty if it is not loaded.", nullable=True),
        instant("start", "When its loading starts.", nullable=True),
        instant("end", "When its loading ends.", nullable=True),
        number("waiting_hours", "h", "From its arrival to start.", nullable=True),
        number("demurrage_hours", "h", "From the end of its laytime to end; 0 if it is on time.", nullable=True),
        number("demurrage", "", "Their cost, when the objective is cost.", nullable=True),
        text("reason", "What it waits for and for how long, or why it is not loaded.", nullable=True),
    ),
    key=("ship_id",),
)

RESULTS = (SCHEDULE, COSTS, UTILISATION, ALERTS, CONSUMPTION, STOCKS, STORAGE, LOADINGS, PORT_CALLS)
