"""The declarations of the settings and the input tables of the blending planner.

Symbols and equation numbers are those of Hilali et al. (2023).
"""

from phosplan.models.core.service import BEST_EFFORT, PRIORITY
from phosplan.models.core.solutions import TARGET_GAP
from phosplan.models.core.tables import READER_SETTINGS, Table, day, integer, number, text
from phosplan.models.replanning.tables import CONFIRMATIONS, ROLL_SETTINGS, STATUS

SETTINGS = (
    day("horizon_start", "The first day of the plan."),
    day("horizon_end", "The last day of the plan.", not_below="horizon_start"),
    integer("period_minutes", "min", "Blending plans whole days.", default="1440", choices=(1440,)),
    text("timezone", "The zone of the plant's calendar, such as Africa/Casablanca.", default="UTC"),
    TARGET_GAP,
    BEST_EFFORT,
    *ROLL_SETTINGS,
    *READER_SETTINGS,
)

_SITE = text("site_id", "The site.", references="sites")
_ORE = text("ore_id", "The ore.", references="ores")
_ROUTING = text("routing_id", "The routing.", references="routings")
_COMPONENT = text("component_id", "The component.", references="components")
_PRODUCT = text("product_id", "The product.")
_DAYS = (day("start", "The first day."), day("end", "The last day.", not_below="start"))

_MINE = (
    Table(
        "sites",
        "The mines. Each has conveyors, a secondary stock and one blending plant.",
        (
            text("site_id", "The site."),
            integer("conveyors", "", "Conveyors from the primary to the secondary stock (R).", at_least=0),
            number("conveyor_tonnes_per_day", "t", "One conveyor's load for a day (ρ).", above=0),
            number("stock_min", "t", "Least secondary stock, all ores together.", nullable=True, at_least=0),
            number(
                "stock_max",
                "t",
                "Most secondary stock, all ores together.",
                nullable=True,
                at_least=0,
                not_below="stock_min",
            ),
            integer(
                "max_ores_at_end",
                "",
                "How many ores may be left in the secondary stock on the last day (K max).",
                nullable=True,
                at_least=0,
            ),
            number(
                "blend_tonnes_per_day",
                "t",
                "The blending plant's rate, for durations that are not given.",
                optional=True,
                above=0,
            ),
        ),
        key=("site_id",),
    ),
    Table(
        "ores",
        "The ores, or the bought materials, that are blended. Each belongs to one site.",
        (
            text("ore_id", "The ore."),
            _SITE,
            number("stock_max", "t", "Most secondary stock of this ore.", nullable=True, at_least=0),
            number(
                "min_share",
                "fraction",
                "A blend that uses this ore holds at least this share of it (m).",
                optional=True,
                at_least=0,
                at_most=1,
            ),
            number("min_lot", "t", "A blend that uses this ore takes at least this (m).", optional=True, at_least=0),
            number(
                "max_share",
                "fraction",
                "A blend holds at most this share of it.",
                optional=True,
                at_least=0,
                at_most=1,
                not_below="min_share",
            ),
            number("cost_per_tonne", "per t", "The price of a tonne that is blended.", optional=True, at_least=0),
        ),
        key=("ore_id",),
    ),
    Table(
        "inventory",
        "Stocks at the start of the first day. An ore without a row has none.",
        (
            _ORE,
            number("primary_stock", "t", "At the mine, not yet conveyed.", negative_means_zero=True),
            number("secondary_stock", "t", "At the blending plant.", negative_means_zero=True),
        ),
        key=("ore_id",),
        adds_up=True,
    ),
    Table(
        "extraction",
        "Ore that joins the primary stock. Rows outside the horizon are left out, with a warning.",
        (
            _ORE,
            day("date", "It can be conveyed from this day."),
            number("quantity", "t", "The ore extracted.", at_least=0),
        ),
        optional=True,
    ),
    Table(
        "removals",
        "Extracted ore that must be cleared, so that the layer under it can be reached (21).",
        (
            _ORE,
            day("date", "The limit holds at the end of this day."),
            number(
                "max_primary_stock",
                "t",
                "The most that may be left in the primary stock. Only whole loads leave it, so allow for a remainder.",
                at_least=0,
            ),
        ),
        key=("ore_id", "date"),
        optional=True,
    ),
    Table(
        "conveyor_outages",
        "Conveyors that are out of service. Overlapping rows add up.",
        (_SITE, *_DAYS, integer("conveyors", "", "How many are out; all if empty.", optional=True, at_least=0)),
        optional=True,
    ),
    Table(
        "stock_minimums",
        "Replaces a site's stock_min on some days. Where rows overlap, the highest holds.",
        (_SITE, *_DAYS, number("stock_min", "t", "Least secondary stock, all ores together.", at_least=0)),
        optional=True,
    ),
)

_QUALITY = (
    Table(
        "components",
        "The chemical components that are assayed.",
        (
            text("component_id", "The component."),
            text("unit", "The unit of its assays and charters.", choices=("percent", "ppm")),
            number(
                "deviation_cost",
                "per t",
                "Cost per tonne of the component above or below a target (σ).",
                nullable=True,
                default="0",
                at_least=0,
            ),
        ),
        key=("component_id",),
    ),
    Table(
        "assays",
        "The composition of every ore, calcination additive and fines, in every component.",
        (
            text("ore_id", "The ore, additive or fines."),
            _COMPONENT,
            number("value", "component's unit", "The grade (α).", at_least=0),
            number(
                "margin",
                "component's unit",
                "Every limit must hold with this grade off by so much, either way.",
                optional=True,
                at_least=0,
            ),
        ),
        key=("ore_id", "component_id"),
    ),
    Table(
        "charters",
        "The quality that each product must have.",
        (
            _PRODUCT,
            _COMPONENT,
            number("min", "component's unit", "The lowest grade allowed (β).", nullable=True, at_least=0),
            number(
                "max", "component's unit", "The highest grade allowed (β).", nullable=True, at_least=0, not_below="min"
            ),
            number("target", "component's unit", "The grade to aim at (τ).", nullable=True, at_least=0),
        ),
        key=("product_id", "component_id"),
    ),
    Table(
        "ratio_terms",
        "Ratios of grades, such as CaO/P2O5. Each side is a weighted sum of a product's grades.",
        (
            text("ratio_id", "The ratio."),
            _COMPONENT,
            text("side", "The side that the grade is added to.", choices=("numerator", "denominator")),
            number(
                "factor",
                "ratio",
                "Multiplies the grade, which is in its component's unit. In a denominator it is above 0.",
                optional=True,
                default="1",
            ),
        ),
        key=("ratio_id", "component_id", "side"),
        optional=True,
    ),
    Table(
        "ratio_charters",
        "The limits on ratios that each product must keep.",
        (
            _PRODUCT,
            text("ratio_id", "The ratio, as named in ratio_terms."),
            number("min", "ratio", "The lowest ratio allowed.", nullable=True, at_least=0),
            number("max", "ratio", "The highest ratio allowed.", nullable=True, at_least=0, not_below="min"),
        ),
        key=("product_id", "ratio_id"),
        optional=True,
    ),
)

_TREATMENT = (
    Table(
        "routings",
        "The ways to turn a blend into a product.",
        (
            text("routing_id", "The routing."),
            number("mass_yield", "fraction", "Tonnes out per tonne of ore fed (η).", above=0, at_most=1),
            number("cost_per_tonne", "per t", "Cost per tonne of mined ore fed (φ).", at_least=0),
            number(
                "treatment_tonnes_per_day",
                "t",
                "Mined ore treated in a day, for durations that are not given.",
                optional=True,
                above=0,
            ),
        ),
        key=("routing_id",),
    ),
    Table(
        "routing_units",
        "The units that a treatment holds from start to end. A routing with none is dry blending only.",
        (_ROUTING, text("unit_id", "The unit. All sites share it.")),
        key=("routing_id", "unit_id"),
        optional=True,
    ),
    Table(
        "distortions",
        "How a routing changes a grade. The factor is 1 where there is no row.",
        (_ROUTING, _COMPONENT, number("factor", "ratio", "Grade out over grade in (γ).", at_least=0)),
        key=("routing_id", "component_id"),
        optional=True,
    ),
    Table(
        "ore_yields",
        "Replaces a routing's mass_yield for one ore.",
        (_ORE, _ROUTING, number("mass_yield", "fraction", "Tonnes out per tonne fed.", above=0, at_most=1)),
        key=("ore_id", "routing_id"),
        optional=True,
    ),
    Table(
        "ore_distortions",
        "Replaces a routing's distortion for one ore.",
        (_ORE, _ROUTING, _COMPONENT, number("factor", "ratio", "Grade out over grade in.", at_least=0)),
        key=("ore_id", "routing_id", "component_id"),
        optional=True,
    ),
    Table(
        "product_routings",
        "The routings that can make each product (U).",
        (_PRODUCT, _ROUTING),
        key=("product_id", "routing_id"),
    ),
    Table(
        "maintenance",
        "Stops. No blend or treatment runs across one.",
        (text("resource_id", "A site, for its blending plant, or a unit."), *_DAYS),
        optional=True,
    ),
    Table(
        "calcination",
        "The routings that calcine. Their mass_yield and distortions are those of the warming step.",
        (
            _ROUTING,
            text("additive_id", "The wet additive, as named in assays."),
            text("fines_id", "The fines, as named in assays."),
            number("additive_yield", "fraction", "The additive's yield in warming (η_I).", above=0, at_most=1),
            number("calciner_yield", "fraction", "The calciner's yield (η).", above=0, at_most=1),
            number(
                "coproduct_share",
                "fraction",
                "The share of the warming output that goes to the co-product (Ω).",
                at_least=0,
                below=1,
            ),
            number(
                "max_additive_in_feed",
                "t per t",
                "Most additive fed to warming, per tonne of ore (Ψ1).",
                nullable=True,
                at_least=0,
            ),
            number(
                "max_fines", "t per t", "Most fines recovered, per tonne fed to warming (ζ).", nullable=True, at_least=0
            ),
            number(
                "max_additive_in_coproduct",
                "t per t",
                "Most additive in the co-product, per tonne of fines and of Ω × the warming feed (Ψ2).",
                nullable=True,
                at_least=0,
            ),
        ),
        key=("routing_id",),
        optional=True,
    ),
    Table(
        "calcination_distortions",
        "How calcination changes a grade. Both factors are 1 where there is no row.",
        (
            text("routing_id", "The routing.", references="calcination"),
            _COMPONENT,
            number("additive_factor", "ratio", "For the additive, in warming (γ_cI).", at_least=0),
            number("calciner_factor", "ratio", "For all that passes the calciner (γ_c).", at_least=0),
        ),
        key=("routing_id", "component_id"),
        optional=True,
    ),
)

_DEMAND = (
    Table(
        "orders",
        "The order book.",
        (
            text("order_id", "The order."),
            _PRODUCT,
            number("quantity", "t", "To deliver, co-product included (D).", at_least=0),
            day("earliest_end", "Its last day is this one or later (E).", nullable=True),
            day(
                "latest_end",
                "Its last day is this one or earlier (L).",
                nullable=True,
                not_below="earliest_end",
                is_due_date=True,
            ),
            text(
                "coproduct_of",
                "The calcined order whose co-product this one receives (G). Both end on the same day.",
                optional=True,
                references="orders",
            ),
            text("site_id", "Fixes the site.", optional=True, references="sites"),
            text("routing_id", "Fixes the routing.", optional=True, references="routings"),
            day("earliest_start", "Its blend starts on this day or later.", optional=True),
            day("pinned_start", "Fixes the first day of its blend.", optional=True),
            day("pinned_end", "Fixes its last day.", optional=True),
            number(
                "late_cost_per_day",
                "",
                "Lets the order end after latest_end, at this price.",
                optional=True,
                at_least=0,
            ),
            number("unserved_cost", "", "Lets the order be left out, at this price.", optional=True, at_least=0),
            PRIORITY,
            STATUS,
        ),
        key=("order_id",),
    ),
    Table(
        "durations",
        "Days per order and routing. What is not given here is derived from the rates.",
        (
            text("order_id", "The order.", references="orders"),
            _ROUTING,
            integer("blend_days", "days", "In the blending plant (v).", nullable=True, at_least=1),
            integer("treatment_days", "days", "In the units (u); 0 without units.", nullable=True, at_least=0),
            text("site_id", "For this site only; for all others if empty.", optional=True, references="sites"),
        ),
        key=("order_id", "routing_id", "site_id"),
        optional=True,
    ),
)

_IN_PROGRESS = (
    Table(
        "in_progress",
        "Orders that began before the horizon. They hold their plant and their units, and cost nothing more.",
        (
            text("order_id", "The order."),
            _PRODUCT,
            number("quantity", "t", "It delivers this.", above=0),
            _SITE,
            _ROUTING,
            day("blend_start", "First day in the blending plant."),
            day("blend_end", "Last day in the blending plant.", not_below="blend_start"),
            day("treatment_start", "First day in the units.", nullable=True, not_below="blend_end"),
            day("treatment_end", "Last day in the units.", nullable=True, not_below="treatment_start"),
        ),
        key=("order_id",),
        optional=True,
    ),
    Table(
        "in_progress_blends",
        "Their ores, drawn evenly over the blend's days. What was drawn before the horizon has left inventory already.",
        (text("order_id", "The order.", references="in_progress"), _ORE, number("tonnes", "t", "In all.", at_least=0)),
        key=("order_id", "ore_id"),
        optional=True,
    ),
)

INPUTS = (*_DEMAND, *_IN_PROGRESS, *_MINE, *_QUALITY, *_TREATMENT, CONFIRMATIONS)
TABLES = {table.name: table for table in INPUTS}
