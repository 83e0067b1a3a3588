"""Declares the result tables of the campaigns planner."""

from phosplan.models.core.tables import Table, boolean, day, instant, integer, number, text

TERMS = ("inventory", "earliness", "tardiness", "setup", "cleanup", "makespan", "priority")

_CAMPAIGN = text("campaign_id", "The campaign.")
_ORDER = text("order_id", "The order.")
_PROCESS = text("process_id", "The process.")

SCHEDULE = Table(
    "schedule",
    "The campaigns, new and fixed.",
    (
        text("campaign_id", "A fixed campaign keeps its own. New ones are numbered by start."),
        text("routing_id", "The routing."),
        instant("start", "When its first batch starts, after any setup."),
        instant("end", "When its last batch yields, before any cleanup."),
        integer("batches", "", "Its size."),
        boolean("setup", "False where it is saved."),
        boolean("cleanup", "False where it is saved."),
        _PROCESS,
        text("plant_id", "That of the routing's first facility."),
        text("product_id", "The largest output of the process."),
        number("quantity", "", "Made of that product."),
        boolean("fixed", "Whether it is in fixed_campaigns."),
    ),
    key=("campaign_id",),
)
DELIVERIES = Table(
    "deliveries",
    "When each order leaves the stock.",
    (
        _ORDER,
        instant("time", "Never before it is due. Empty if it is not served.", nullable=True),
        text("product_id", "The product."),
        number("quantity", "", "Ordered, or what firm orders leave of a forecast."),
        text("kind", "order or forecast."),
        instant("due", "When it is wanted."),
        number("late_hours", "h", "From due to time. Empty if it is not served.", nullable=True),
        text("reason", "Why it is not served.", nullable=True),
    ),
    key=("order_id",),
)
OCCUPATION = Table(
    "occupation",
    "When each campaign holds each of its facilities.",
    (
        text("facility_id", "The facility."),
        text("plant_id", "Its plant."),
        _CAMPAIGN,
        instant("start", "With the setup, unless that is saved."),
        instant("end", "With the cleanup, unless that is saved."),
    ),
    key=("facility_id", "campaign_id"),
)
BATCHES = Table(
    "batches",
    "Every batch of every campaign.",
    (
        _PROCESS,
        integer("number", "", "Within the process, by start, after those in begun_batches."),
        _CAMPAIGN,
        integer("batch", "", "From 1 within the campaign."),
        instant("start", "When it takes its inputs."),
        instant("end", "When it yields."),
        number("size", "", "The routing's batch size."),
    ),
    key=("campaign_id", "batch"),
)
STOCKS = Table(
    "stocks",
    "The projected stock of each item, at every time within the horizon when it changes. It includes the purchases.",
    (
        text("item_id", "The item."),
        instant("time", "When."),
        number(
            "quantity", "", "From then on. Below zero only for a raw material, or with best_effort after a withdrawal."
        ),
    ),
    key=("item_id", "time"),
)
SHORTAGES = Table(
    "shortages",
    "Early warnings: each unbroken time in which an item is short.",
    (
        text(
            "kind",
            "A raw material below zero, or a product whose stock does not cover the orders that are due.",
            choices=("raw_material", "backlog"),
        ),
        text("item_id", "The item."),
        instant("start", "When it starts."),
        instant("end", "When it is over. Empty: not within the horizon.", nullable=True),
        instant("worst_time", "When it is first at its worst."),
        number("quantity", "", "How much is then missing."),
    ),
    key=("kind", "item_id", "start"),
)
PEGGING = Table(
    "pegging",
    "Which campaigns serve which order, through all levels, first in, first out. Filter by either.",
    (
        _ORDER,
        _CAMPAIGN,
        text("product_id", "What the campaign makes for it."),
        number("quantity", "", "Of that product."),
        integer("level", "", "0 for the ordered product, 1 for its inputs, and so on; the deepest of several."),
    ),
    key=("order_id", "campaign_id", "product_id"),
)
OBJECTIVE = Table(
    "objective",
    "The objective by term.",
    (
        text("term", "The term.", choices=TERMS),
        number("amount", "", "Discounted, in the unit of its weight."),
        number("weight", "", "From the settings."),
        number("value", "", "The two multiplied."),
    ),
    key=("term",),
)
PURCHASES = Table(
    "purchases",
    "What to buy and when, for the raw materials that have a supplier.",
    (
        text("item_id", "The raw material."),
        instant("order_by", "The last moment to place the purchase."),
        instant("needed", "When it must arrive."),
        number("quantity", "", "To buy."),
    ),
    key=("item_id", "needed"),
)
SAFETY_STOCKS = Table(
    "safety_stocks",
    "How far the plan keeps each safety stock.",
    (
        text("item_id", "The item."),
        number("safety_stock", "", "From inventory."),
        number("lowest", "", "Its lowest stock."),
        number("closing", "", "Its stock when the horizon ends."),
        instant("below_from", "When it is first below its safety stock. Empty: never.", nullable=True),
        instant("restored", "When it is back for good. Empty if it is never below, or ends below.", nullable=True),
        number("hours_below", "h", "How long it is below, in all."),
    ),
    key=("item_id",),
)
FORECASTS = Table(
    "forecasts",
    "What firm orders leave of each forecast. Empty unless forecasts is consume.",
    (
        text("order_id", "The forecast."),
        text("product_id", "The product."),
        day("period", "The first day of its forecast_period."),
        instant("due", "When it is wanted."),
        number("quantity", "", "As in orders."),
        number("used", "", "By the firm orders of its product and period."),
        number("planned", "", "What is left to plan."),
    ),
    key=("order_id",),
)

RESULTS = (
    *(SCHEDULE, DELIVERIES, OBJECTIVE, SHORTAGES, PEGGING, OCCUPATION, BATCHES, STOCKS),
    *(PURCHASES, SAFETY_STOCKS, FORECASTS),
)
