"""Declares the mixers planner's settings and input tables. Symbols follow Mahasinghe and Sarathchandra (2020)."""

from dataclasses import replace

from phosplan.models.core.periods import horizon_settings
from phosplan.models.core.service import BEST_EFFORT
from phosplan.models.core.solutions import TARGET_GAP, WORK_LIMIT
from phosplan.models.core.tables import READER_SETTINGS, Table, boolean, instant, integer, number, text
from phosplan.models.replanning.tables import CONFIRMATIONS, ROLL_SETTINGS, STATUS

SETTINGS = (
    *horizon_settings(period_minutes=5),
    number("weight_waiting", "per min", "The weight of a truck's waiting, w(1).", default="1", at_least=0),
    number("weight_cleaning", "", "The weight of the cleaning cost, w(2).", default="1", at_least=0),
    integer(
        "trucks_per_bay",
        "trucks",
        "How many may stand in one bay. A truck holds its bay from its first load to its last. Empty: no limit.",
        nullable=True,
        at_least=1,
        in_template="1",
    ),
    text(
        "method",
        "How to solve: by what suits the case, by the search, by the exact model, by the paper's two phases, "
        "or first come, first served.",
        default="auto",
        choices=("auto", "search", "exact", "paper", "first_come"),
    ),
    integer(
        "trade_off",
        "plans",
        "Also find up to this many plans that trade waiting against cleaning. Any of them can be published later.",
        nullable=True,
        at_least=3,
        at_most=100,
    ),
    number(
        "default_cleaning_cost", "", "For a change of product that cleanings leaves out.", nullable=True, at_least=0
    ),
    number(
        "default_cleaning_minutes", "min", "For a cleaning that has no minutes of its own.", default="0", at_least=0
    ),
    TARGET_GAP,
    WORK_LIMIT,
    BEST_EFFORT,
    *ROLL_SETTINGS,
    *READER_SETTINGS,
)

_MIXER = text("mixer_id", "The mixer.", references="mixers")
_PRODUCT = text("product_id", "The product.")
_CONFIRMED_PRODUCT = text("product_id", "Empty: the truck's products, in the order of its rows.", optional=True)

INPUTS = (
    Table(
        "mixers",
        "The mixers, in a row along the loading bays.",
        (
            text("mixer_id", "The mixer."),
            integer("position", "", "Two mixers are neighbours if their positions differ by 1."),
            text("current_product", "The product now in it. Empty: it is clean.", optional=True),
        ),
        key=("mixer_id",),
    ),
    Table(
        "rates",
        "How fast each mixer makes each product. With no row, or a rate of 0, it cannot make it.",
        (_MIXER, _PRODUCT, number("quantity_per_minute", "per min", "In the unit of the orders (r).", at_least=0)),
        key=("mixer_id", "product_id"),
    ),
    Table(
        "cleanings",
        "The cleaning between two products. Every pair that can occur is here, unless there is a default cost.",
        (
            _MIXER,
            text("from_product", "The product made before."),
            text("to_product", "The product made next."),
            number("cost", "", "The cost of the cleaning (s).", at_least=0),
            number("minutes", "min", "How long it takes. Empty: default_cleaning_minutes.", optional=True, at_least=0),
        ),
        key=("mixer_id", "from_product", "to_product"),
        optional=True,
    ),
    Table(
        "orders",
        "What each truck takes. One of a truck's rows is enough to give its arrival or its priority.",
        (
            text("truck_id", "The truck."),
            _PRODUCT,
            number("quantity", "", "To be loaded (d), in any one unit. A row for 0 is skipped.", at_least=0),
            instant("arrival", "When the truck starts to wait. Empty: horizon_start.", optional=True),
            number(
                "priority",
                "",
                "A minute of its waiting counts this many times, and best_effort puts off a lower one first. Empty: 1.",
                optional=True,
                above=0,
            ),
            STATUS,
        ),
        key=("truck_id", "product_id"),
    ),
    Table(
        "maintenance",
        "Mixer stops. Loading and cleaning pause, and resume afterwards.",
        (
            _MIXER,
            instant("start", "When it starts."),
            instant("end", "When it ends.", not_below="start", date_means_day_end=True),
        ),
        optional=True,
    ),
    Table(
        "pinned_loads",
        "Loads that a plan must keep, as when a truck is at its mixer. A truck's rows must cover its whole order.",
        (
            _MIXER,
            text("truck_id", "The truck."),
            _PRODUCT,
            instant("start", "When the load starts."),
            instant("end", "When it ends at the latest.", not_below="start"),
            integer("bay_position", "", "The truck's bay, as in call_ups. Empty: any at its mixers.", optional=True),
            boolean("in_bay", "Whether the truck already stands in its bay when the horizon starts.", optional=True),
        ),
        optional=True,
    ),
    replace(CONFIRMATIONS, columns=(*CONFIRMATIONS.columns, _CONFIRMED_PRODUCT)),
)
