"""Declares the settings and the input tables of the lines planner. Symbols are those of Azzamouri et al. (2016)."""

from phosplan.models.core.periods import horizon_settings
from phosplan.models.core.service import BEST_EFFORT, PRIORITY
from phosplan.models.core.solutions import TARGET_GAP, WORK_LIMIT
from phosplan.models.core.tables import (
    MIDNIGHT_DUE,
    READER_SETTINGS,
    Column,
    Table,
    instant,
    integer,
    number,
    text,
    time_of_day,
)
from phosplan.models.lines.port_tables import PORT_TABLES
from phosplan.models.replanning.tables import CONFIRMATIONS, ROLL_SETTINGS, STATUS

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

SETTINGS = (
    *horizon_settings(period_minutes=60),
    text(
        "objective",
        "What is minimised: the cost, the hours until the last order ends, or a material's peak use in one period.",
        default="cost",
        choices=("cost", "makespan", "peak"),
    ),
    text("critical_material", "The material whose peak counts. Empty: the only material.", nullable=True),
    text(
        "stocks",
        "Whether the plan must keep within the stock limits, or only lists where it does not.",
        default="enforce",
        choices=("enforce", "report"),
    ),
    text(
        "method",
        "How to solve: by what suits the case, by the search, or by one of the two exact models.",
        default="auto",
        choices=("auto", "search", "model1", "model2"),
    ),
    number("default_changeover_hours", "h", "For a changeover that no table gives.", nullable=True, at_least=0),
    number("default_changeover_cost", "", "For a changeover that no table gives.", nullable=True, at_least=0),
    integer("max_lots", "", "The most lots of an order that has a min_lot.", default="3", at_least=1, at_most=20),
    TARGET_GAP,
    WORK_LIMIT,
    BEST_EFFORT,
    *ROLL_SETTINGS,
    *READER_SETTINGS,
    MIDNIGHT_DUE,
)


def _optional_id(name: str, description: str) -> Column:
    """Declare a plant or a mode. A column Plant or Mode in an export must not stop a case that needs none."""
    return text(name, description, optional=True, has_namesakes=True)


_LINE = text("line_id", "The line.", references="lines")
_TYPE = text("line_type", "The type of line.")
_PRODUCT = text("product_id", "The product.")
_ITEM = text("item_id", "A material or a product.")
_SPAN = (
    instant("start", "When it starts."),
    instant("end", "When it ends.", not_below="start", date_means_day_end=True),
)
_PLANT_ID = _optional_id("plant_id", "Its plant, in a case whose lines have plants.")
_PAIR = (text("from_product", "The product made before."), text("to_product", "The product made next."))
_CHANGE = (
    number("hours", "h", "Working time between the two (λ).", at_least=0),
    number("cost", "", "The cost of the changeover (Λ).", at_least=0),
)

_PLANT = (
    Table(
        "lines",
        "The production lines.",
        (
            text("line_id", "The line."),
            _TYPE,
            _optional_id("plant_id", "Its plant. Each plant has its own stocks and berths."),
        ),
        key=("line_id",),
    ),
    Table(
        "routings",
        "What each type of line can make (β).",
        (
            _TYPE,
            _PRODUCT,
            number("tonnes_per_hour", "t/h", "The full rate (ω).", above=0),
            number("cost_per_hour", "", "The cost of an hour at the full rate (Γ).", at_least=0),
            _optional_id("mode_id", "Names one of several rates of this type and product. A lot runs in one."),
        ),
        key=("line_type", "product_id", "mode_id"),
    ),
    Table(
        "products",
        "Product families, for changeovers and for shared storage.",
        (_PRODUCT, text("family_id", "Its family.")),
        key=("product_id",),
        optional=True,
    ),
)

_CHANGEOVERS = (
    Table(
        "changeovers",
        "Changeovers by product. Every pair that can occur is here, in family_changeovers, forbidden, or by default.",
        (_TYPE, *_PAIR, *_CHANGE),
        key=("line_type", "from_product", "to_product"),
        optional=True,
    ),
    Table(
        "family_changeovers",
        "Changeovers by family, for the pairs that changeovers leaves out. The two families may be the same.",
        (_TYPE, text("from_family", "The family made before."), text("to_family", "The family made next."), *_CHANGE),
        key=("line_type", "from_family", "to_family"),
        optional=True,
    ),
    Table(
        "forbidden_changeovers",
        "Products that may not follow each other, whatever the other tables say.",
        (text("line_type", "The type of line. Empty: every type.", nullable=True), *_PAIR),
        optional=True,
    ),
)

_WORK = (
    Table(
        "orders",
        "The orders to schedule.",
        (
            text("order_id", "The order."),
            _PRODUCT,
            number("quantity", "t", "To be made (Q). An order for 0 is skipped.", at_least=0),
            instant("earliest_end", "Production ends no earlier (L).", nullable=True),
            instant(
                "latest_end",
                "Production ends no later (U).",
                nullable=True,
                not_below="earliest_end",
                date_means_day_end=True,
                is_due_date=True,
            ),
            instant("earliest_start", "Production starts no earlier. Its setup may.", optional=True),
            number(
                "pull",
                "fraction",
                "Among equally good plans, 1 pulls the order early and 0 late (β).",
                optional=True,
                default="1",
                at_least=0,
                at_most=1,
            ),
            text("line_id", "Pins the order to this line.", optional=True, references="lines"),
            instant("pinned_start", "Pins the start of production, on a period boundary.", optional=True),
            number("min_lot", "t", "Lets the order be split, into lots of at least this.", optional=True, above=0),
            number(
                "late_cost_per_hour",
                "",
                "Lets the order end after latest_end, at this price, when the objective is cost.",
                optional=True,
                at_least=0,
            ),
            number(
                "unserved_cost",
                "",
                "Lets the order be left out, at this price, when the objective is cost.",
                optional=True,
                at_least=0,
            ),
            PRIORITY,
            STATUS,
            number(
                "early_cost_per_hour",
                "",
                "The holding cost of each hour that it ends before latest_end, when the objective is cost.",
                optional=True,
                at_least=0,
            ),
            _optional_id("mode_id", "Pins the order to this mode of its routings."),
            _optional_id("plant_id", "Where it is wanted. Empty: it stays where it is made."),
        ),
        key=("order_id",),
    ),
    Table(
        "in_progress",
        "What each line is making when the horizon starts. An end before then only tells its last product.",
        (
            text("order_id", "The order."),
            _LINE,
            _PRODUCT,
            instant("end", "When it ends.", date_means_day_end=True),
            _optional_id("mode_id", "The mode that it runs in. Empty: the one with no name, or else the fastest."),
            _optional_id("to_plant", "The plant that it is moved to. Empty: it stays where it is made."),
        ),
        key=("line_id",),
        optional=True,
    ),
)

_CALENDAR = (
    Table(
        "maintenance",
        "Stops of lines (ψ), and times when a berth is closed, as in bad weather. Work pauses, and resumes afterwards.",
        (text("line_id", "The line, or the berth.", references="lines", or_references="berths"), *_SPAN),
        optional=True,
    ),
    Table(
        "shifts",
        "The weekly pattern, in the plant's time zone. A line that has shifts works only in them.",
        (
            text("line_id", "The line. Empty: every line with no rows of its own.", nullable=True, references="lines"),
            text("weekday", "The day on which the shift starts.", choices=WEEKDAYS),
            time_of_day("start", "When it starts."),
            time_of_day("end", "When it ends: on the next day, if this is not after start."),
        ),
        optional=True,
    ),
    Table(
        "reduced_rates",
        "Times when a line runs slower. Where two overlap, the slower holds.",
        (_LINE, *_SPAN, number("factor", "fraction", "The share of the full rate.", above=0, at_most=1)),
        optional=True,
    ),
)

_STOCKS = (
    Table(
        "consumption",
        "The materials that production uses.",
        (
            _TYPE,
            _PRODUCT,
            text("material_id", "The material, which may be another line's product."),
            number("per_tonne", "t per t", "Used per tonne of the product (q).", at_least=0),
            _optional_id("mode_id", "The mode. Empty: every mode with no row of its own for this material."),
        ),
        key=("line_type", "product_id", "material_id", "mode_id"),
        optional=True,
    ),
    Table(
        "inventory",
        "Stocks when the horizon starts. A material that is neither here nor in movements is unlimited.",
        (
            _ITEM,
            number("quantity", "t", "In stock.", negative_means_zero=True),
            number("capacity", "t", "The most that can be stored (Λ max).", nullable=True, at_least=0),
            _PLANT_ID,
        ),
        key=("item_id", "plant_id"),
        optional=True,
        adds_up=True,
    ),
    Table(
        "movements",
        "Receipts and shipments that do not depend on the plan (K, Λ).",
        (
            _ITEM,
            instant("time", "When."),
            number("quantity", "t", "Positive for a receipt, negative for a shipment."),
            instant(
                "end",
                "Spreads the movement evenly from time until then.",
                optional=True,
                not_below="time",
                has_namesakes=True,
                date_means_day_end=True,
            ),
            _PLANT_ID,
        ),
        optional=True,
    ),
    Table(
        "conversions",
        "The ore products that the blending plan delivers to this plant. Each delivery becomes a receipt.",
        (
            text("product_id", "A product of the blending planner."),
            text("material_id", "The material that it is converted to."),
            number("yield", "t per t", "Of the material, from a tonne of the product.", above=0),
            number(
                "lag_hours", "h", "From the end of the order's last day to the receipt.", at_least=0, at_most=87_600
            ),
            _PLANT_ID,
        ),
        key=("product_id", "material_id"),
        optional=True,
    ),
    Table(
        "storage_areas",
        "Which family each shared area holds, and when. A family that is listed has no other room.",
        (
            text("area_id", "The area."),
            text("family_id", "The family that it holds."),
            instant("start", "From when. Empty: from the start.", nullable=True),
            instant("end", "Until when. Empty: to the end.", nullable=True, not_below="start", date_means_day_end=True),
            number("capacity", "t", "Its room, for the family's products together.", at_least=0),
            number(
                "separation_tonnes",
                "t",
                "The room that is lost for each product in stock beyond the first.",
                optional=True,
                at_least=0,
            ),
            _PLANT_ID,
        ),
        optional=True,
    ),
    Table(
        "transfers",
        "The ways from one plant to another. They let an order be made at another plant than where it is wanted.",
        (
            text("from_plant", "Where it is made."),
            text("to_plant", "Where it is wanted."),
            number("hours", "h", "From making a tonne to its arrival.", at_least=0, at_most=87_600),
            number("cost_per_tonne", "", "The cost of moving a tonne.", at_least=0),
        ),
        key=("from_plant", "to_plant"),
        optional=True,
    ),
)

INPUTS = (*_PLANT, *_CHANGEOVERS, *_WORK, *_CALENDAR, *_STOCKS, *PORT_TABLES, CONFIRMATIONS)
TABLES = {table.name: table for table in INPUTS}
