"""Declares the settings and input tables of the campaigns planner. Symbols and equation numbers are its paper's."""

from phosplan.models.core.periods import horizon_settings
from phosplan.models.core.service import BEST_EFFORT, PRIORITY
from phosplan.models.core.tables import MIDNIGHT_DUE, READER_SETTINGS, Column, Table, instant, integer, number, text
from phosplan.models.replanning.tables import CONFIRMATIONS, ROLL_SETTINGS, STATUS

# A century, which keeps every sum of times within 64 bits.
_MOST_HOURS = 876_000


def _weight(term: str, unit: str, default: int, description: str) -> Column:
    return number(f"weight_{term}", unit, description, default=str(default), at_least=0)


def _hours(name: str, description: str, least: float = 0) -> Column:
    return number(f"{name}_hours", "h", description, at_least=least, at_most=_MOST_HOURS)


SETTINGS = (
    *horizon_settings(period_minutes=60),
    _weight("inventory", "per unit and day", 1, "For the stock of products that some process makes (18)."),
    _weight("earliness", "per unit and day", 1, "For an order that is ready before it is due (19)."),
    _weight("tardiness", "per unit and day", 3, "For an order that is delivered after it is due (20)."),
    _weight("setup", "per facility and day", 2000, "For setups (21)."),
    _weight("cleanup", "per facility and day", 2000, "For cleanups (22)."),
    _weight("makespan", "per h", 1, "For the time until the last cleanup ends (23)."),
    _weight("priority", "per unit and rank", 1, "For what is processed on a routing that is not the preferred one."),
    number(
        "degression_days",
        "days",
        "What happens this much later counts e times less: ω is minus its inverse.",
        default="70",
        at_least=1,
        at_most=100_000,
    ),
    number("forecast_weight", "", "A forecast's tardiness counts this many times.", default="1", at_least=0),
    text(
        "forecasts",
        "Whether forecasts are planned on top of the firm orders, or firm orders use up the forecast of their "
        "product and period.",
        default="add",
        choices=("add", "consume"),
    ),
    text(
        "forecast_period",
        "With forecasts=consume, the calendar period within which firm orders use up forecasts.",
        default="month",
        choices=("day", "week", "month"),
    ),
    text(
        "raw_materials",
        "Whether a raw material that runs out is only reported, or holds the plan back.",
        default="report",
        choices=("report", "enforce"),
    ),
    text(
        "method",
        "The genetic algorithm and then a search that moves campaigns; the paper's genetic algorithm alone; "
        "or only its starting plan.",
        default="auto",
        choices=("auto", "genetic", "due_date"),
    ),
    integer(
        "genetic_children",
        "schedules",
        "How many new schedules each generation of the genetic algorithm tries.",
        default="40",
        at_least=1,
        at_most=10_000,
    ),
    integer(
        "genetic_survivors",
        "schedules",
        "How many of the best schedules become the parents of the next generation.",
        default="3",
        at_least=1,
        at_most=1_000,
    ),
    integer(
        "work_limit",
        "schedules",
        "The solve stops after about the work of this many schedules, so that a seed repeats its plan exactly.",
        nullable=True,
        at_least=1,
    ),
    BEST_EFFORT,
    *ROLL_SETTINGS,
    *READER_SETTINGS,
    MIDNIGHT_DUE,
)

_ROUTING = text("routing_id", "The routing.", references="routings")
_FACILITY = text("facility_id", "The facility.", references="facilities")
_PROCESS = text("process_id", "The process.")
_PRODUCT = text("product_id", "A raw material, an intermediate or a finished product.")
_ITEM = text("item_id", "A raw material, an intermediate or a finished product.")
_KIND = text("kind", "Whether it is firm.", optional=True, default="order", choices=("order", "forecast"))

_NETWORK = (
    Table(
        "facilities",
        "The equipment of all plants.",
        (text("facility_id", "The facility."), text("plant_id", "Its plant.")),
        key=("facility_id",),
    ),
    Table(
        "recipes",
        "What each process takes and yields. A product has one maker at most; one with none is a raw material.",
        (
            _PROCESS,
            _PRODUCT,
            text("direction", "Whether a batch takes it or yields it.", choices=("input", "output")),
            number("fraction", "fraction", "Of the batch size (δ).", above=0),
        ),
        key=("process_id", "product_id", "direction"),
    ),
    Table(
        "routings",
        "The ways to run each process.",
        (
            text("routing_id", "The routing."),
            _PROCESS,
            number("batch_size", "", "In the unit of the orders (b).", above=0),
            integer("min_batches", "", "The shortest campaign (m).", at_least=1, at_most=1_000_000),
            _hours("cycle", "From one batch to the next (z).", least=0.001),
            _hours("flow", "What a batch takes beyond one cycle (f)."),
            _hours("setup", "Before a campaign (s)."),
            _hours("cleanup", "After a campaign (c)."),
            integer("priority", "", "1 is preferred.", at_least=1),
            instant("available_from", "No new campaign on it, nor its setup, starts before this.", optional=True),
        ),
        key=("routing_id",),
    ),
    Table(
        "routing_facilities",
        "The facilities of each routing. A campaign holds them all, from its setup to its cleanup.",
        (_ROUTING, integer("step", "", "Its place in the routing."), _FACILITY),
        key=("routing_id", "step"),
    ),
)

_SITUATION = (
    Table(
        "orders",
        "Customer orders and forecasts.",
        (
            text("order_id", "The order."),
            _PRODUCT,
            number("quantity", "", "Delivered in one piece (q).", at_least=0),
            instant("due", "When it is wanted.", date_means_day_end=True, is_due_date=True),
            _KIND,
            PRIORITY,
            STATUS,
        ),
        key=("order_id",),
    ),
    Table(
        "past_orders",
        "What is no longer open, and still counts with forecasts=consume. Confirmations, closed orders and rolls "
        "add to it by themselves.",
        (
            text("order_id", "The order, of which the rest may still be in orders."),
            _PRODUCT,
            number("quantity", "", "Delivered of a firm order, or not delivered of a forecast.", at_least=0),
            instant("due", "When it was wanted.", date_means_day_end=True, is_due_date=True),
            _KIND,
        ),
        key=("order_id",),
        optional=True,
    ),
    Table(
        "inventory",
        "Stocks when the horizon starts, and their limits. An item that is not here starts at zero, and has no limit.",
        (
            _ITEM,
            number("quantity", "", "In stock.", negative_means_zero=True),
            number(
                "capacity",
                "",
                "The most that can be stored, once all that happens at an instant has happened.",
                optional=True,
                at_least=0,
            ),
            number("safety_stock", "", "A level to restore, after all orders.", optional=True, at_least=0),
            number(
                "holding_weight",
                "",
                "Its stock counts this many times in the term inventory.",
                optional=True,
                default="1",
                at_least=0,
                is_per_unit=True,
            ),
        ),
        key=("item_id",),
        optional=True,
        adds_up=True,
    ),
    Table(
        "suppliers",
        "The raw materials that can be bought.",
        (
            text("item_id", "A raw material."),
            _hours("lead", "From placing a purchase until it arrives."),
            number("min_quantity", "", "The smallest purchase.", optional=True, default="0", at_least=0),
        ),
        key=("item_id",),
        optional=True,
    ),
    Table(
        "movements",
        "Receipts and withdrawals that do not depend on the plan. A withdrawal cannot be late.",
        (_ITEM, instant("time", "When."), number("quantity", "", "Positive for a receipt, negative for a withdrawal.")),
        optional=True,
    ),
    Table(
        "frozen_zones",
        "No new campaign that makes the product, nor its setup, starts before the zone ends.",
        (_PRODUCT, instant("until", "When the zone ends.")),
        key=("product_id",),
        optional=True,
    ),
    Table(
        "maintenance",
        "Shutdowns. No campaign runs across one.",
        (
            _FACILITY,
            instant("start", "When it starts."),
            instant("end", "When it ends.", not_below="start", date_means_day_end=True),
        ),
        optional=True,
    ),
    Table(
        "fixed_campaigns",
        "Campaigns that are not to be changed. What one takes or yields before horizon_start is in inventory already.",
        (
            text("campaign_id", "The campaign."),
            _ROUTING,
            instant("start", "When its first batch starts, after any setup."),
            integer("batches", "", "Its size (n).", at_least=1, at_most=1_000_000),
        ),
        key=("campaign_id",),
        optional=True,
    ),
    Table(
        "begun_batches",
        "Batches that have their number for good. The others of a process count on from the highest here.",
        (
            _PROCESS,
            text("campaign_id", "A fixed campaign, or one that is over."),
            integer("batch", "", "From 1 within the campaign.", at_least=1),
            integer("number", "", "Its number within the process.", at_least=1),
        ),
        key=("campaign_id", "batch"),
        optional=True,
    ),
)

INPUTS = (*_NETWORK, *_SITUATION, CONFIRMATIONS)
TABLES = {table.name: table for table in INPUTS}
