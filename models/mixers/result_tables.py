"""Declares the result tables of the mixers planner."""

from phosplan.models.core.tables import Table, boolean, instant, integer, number, text

_MIXER = text("mixer_id", "The mixer.")
_TRUCK = text("truck_id", "The truck.")
_POINT = integer("point", "", "From 1, the plan with the least waiting.")
_BAY = integer(
    "bay_position",
    "",
    "The truck's bay: k for the one that the mixers at positions k and k + 1 reach. Empty only in older runs.",
    nullable=True,
)

SCHEDULE = Table(
    "schedule",
    "Each unbroken stretch in which a mixer loads one product into one truck.",
    (
        _MIXER,
        _TRUCK,
        text("product_id", "The product."),
        instant("start", "When its first period starts."),
        instant("end", "When its last period ends, which may be partly used."),
        number("quantity", "", "Loaded. The rows of an order add up to it."),
        _BAY,
    ),
    key=("mixer_id", "start"),
)
CALL_UPS = Table(
    "call_ups",
    "Where and when each truck is loaded, in the order in which to call them.",
    (
        _TRUCK,
        text("bay", "Its mixer, or its two mixers joined by +."),
        instant("time_in", "When its loading starts. It is called into its bay for then."),
        instant("time_out", "When its loading ends."),
        instant("arrival", "When it starts to wait."),
        number("waiting_minutes", "min", "From arrival to time_out."),
        number("priority", "", "The weight of those minutes."),
        _BAY,
    ),
    key=("truck_id",),
)
CLEANINGS = Table(
    "cleanings",
    "Each change of product on a mixer.",
    (
        _MIXER,
        text("from_product", "The product made before."),
        text("to_product", "The product made next."),
        instant("start", "The latest time to start it; the same as end if it takes no time."),
        instant("end", "When the next product starts."),
        number("cost", "", "Before weight_cleaning."),
    ),
    key=("mixer_id", "end"),
)
TRADE_OFF = Table(
    "trade_off",
    "Plans of which none is beaten on both waiting and cleaning. Empty unless the setting trade_off asks for them.",
    (
        _POINT,
        number("waiting", "min", "Of all trucks, each times its priority."),
        number("cleaning", "", "The cost of all cleanings."),
        number("objective", "", "The two, with the run's weights."),
        boolean("published", "Whether it is the run's schedule."),
    ),
    key=("point",),
)
TRADE_OFF_SCHEDULES = Table(
    "trade_off_schedules", "The schedule of each of those plans.", (_POINT, *SCHEDULE.columns), ("point", *SCHEDULE.key)
)

RESULTS = (SCHEDULE, CALL_UPS, CLEANINGS, TRADE_OFF, TRADE_OFF_SCHEDULES)
