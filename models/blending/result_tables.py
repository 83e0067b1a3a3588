"""The declarations of the result tables of the blending planner."""

from phosplan.models.core.tables import Table, day, number, text

_ORDER = text("order_id", "The order.")
_SITE = text("site_id", "The site.")
_ORE = text("ore_id", "The ore.")

SCHEDULE = Table(
    "schedule",
    "Where, how and when each order is made, unless it is left out. Dates are first and last days.",
    (
        _ORDER,
        _SITE,
        text("routing_id", "The routing."),
        day("blend_start", "First day in the blending plant."),
        day("blend_end", "Last day in the blending plant."),
        day("treatment_start", "First day in the units; null for dry blending only.", nullable=True),
        day("treatment_end", "Last day in the units; null for dry blending only.", nullable=True),
        day("end", "The order's last day."),
        text("product_id", "The product."),
        number("quantity", "t", "Delivered."),
    ),
    key=("order_id",),
)
BLENDS = Table(
    "blends",
    "The ores in each order.",
    (_ORDER, _ORE, number("tonnes", "t", "Fed."), number("percent", "%", "Of all the ore in the order's blend.")),
    key=("order_id", "ore_id"),
)
FEEDS = Table(
    "feeds",
    "Conveyor loads, from the primary to the secondary stock.",
    (_ORE, day("date", "The day."), number("tonnes", "t", "One conveyor's load.")),
    key=("ore_id", "date"),
)
CALCINATION = Table(
    "calcination",
    "What is added for each calcined order, and the co-product that it gives.",
    (
        _ORDER,
        number("additive_in_feed", "t", "Additive fed to warming (q1)."),
        number("fines", "t", "Fines in the co-product (q2)."),
        number("additive_in_coproduct", "t", "Additive in the co-product (q3)."),
        number("coproduct", "t", "All the co-product, with its fines and additive."),
        text("receiver_id", "The order that receives the co-product; null if it goes unused.", nullable=True),
    ),
    key=("order_id",),
)
QUALITY = Table(
    "quality",
    "The grade of all that is delivered, against the charter.",
    (
        _ORDER,
        text("component_id", "The component."),
        text("unit", "percent or ppm."),
        number("value", "component's unit", "The grade achieved."),
        number("min", "component's unit", "The charter's lowest grade.", nullable=True),
        number("max", "component's unit", "The charter's highest grade.", nullable=True),
        number("target", "component's unit", "The charter's target.", nullable=True),
        number("deviation_tonnes", "t", "Of the component, above (+) or below (−) the target.", nullable=True),
        number("lowest", "component's unit", "The least that the grade can be, within the assays' margins."),
        number("highest", "component's unit", "The most that it can be."),
    ),
    key=("order_id", "component_id"),
)
RATIOS = Table(
    "ratios",
    "Each ratio of grades in all that is delivered, against the product's limits.",
    (
        _ORDER,
        text("ratio_id", "The ratio."),
        number("value", "ratio", "The ratio achieved; null if its denominator is 0.", nullable=True),
        number("min", "ratio", "The lowest ratio allowed.", nullable=True),
        number("max", "ratio", "The highest ratio allowed.", nullable=True),
        number("lowest", "ratio", "The least that it can be, within the assays' margins.", nullable=True),
        number("highest", "ratio", "The most that it can be. Either is null if it has no bound.", nullable=True),
    ),
    key=("order_id", "ratio_id"),
)
STOCKS = Table(
    "stocks",
    "Every ore on every day. Stocks are at the end of the day.",
    (
        _SITE,
        _ORE,
        day("date", "The day."),
        number("conveyed", "t", "Moved to the secondary stock."),
        number("blended", "t", "Drawn from the secondary stock."),
        number("primary_stock", "t", "At the mine."),
        number("secondary_stock", "t", "At the blending plant."),
    ),
    key=("ore_id", "date"),
)
COSTS = Table(
    "costs",
    "The objective, term by term.",
    (
        _ORDER,
        text("term", "ore, routing, deviation, late or unserved."),
        text("item_id", "The ore, the routing, the component, or else the product."),
        number("tonnes", "t", "Of ore fed, of the component off its target, or else of the order."),
        number("cost", "", "These add up to the objective."),
    ),
    key=("order_id", "term", "item_id"),
)
MARGIN_COST = Table(
    "margin_cost",
    "What the assays' margins cost, with the plan's sites, routings and dates. It has one row if there are margins, "
    "unless the plan was published as it stood, as a draft is. A figure is null if it was not found in time.",
    (
        number("with_margins", "", "The least cost with the plan's conveyor loads.", nullable=True),
        number("without_margins", "", "The same with no margins. That plan has passed the check.", nullable=True),
        number("cost", "", "The difference between the two.", nullable=True),
        number("cost_at_most", "", "`with_margins`, less a proven bound for any loads and no margins.", nullable=True),
    ),
)
RESULTS = (SCHEDULE, BLENDS, FEEDS, CALCINATION, QUALITY, STOCKS, COSTS, RATIOS, MARGIN_COST)
# The columns of `calcination` that are decided, and from which the others follow.
ADDITIONS = ("additive_in_feed", "fines", "additive_in_coproduct")
