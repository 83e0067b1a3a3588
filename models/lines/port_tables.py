"""Declares the input tables of the port: its berths, the ships and their cargoes."""

from dataclasses import replace

from phosplan.models.core.service import PRIORITY
from phosplan.models.core.tables import Table, instant, number, text

# So many of a ship's cargoes, the largest, may be loaded in any order. The others follow them, the larger first.
FREELY_ORDERED_CARGOES = 4

PORT_TABLES = (
    Table(
        "berths",
        "Where ships are loaded, one at a time. A row in maintenance closes a berth.",
        (
            text("berth_id", "The berth. No line may have the same id."),
            number("tonnes_per_hour", "t/h", "Its loading rate.", above=0),
            text("plant_id", "The plant whose stocks it loads, in a case whose lines have plants.", optional=True),
        ),
        key=("berth_id",),
        optional=True,
    ),
    Table(
        "ships",
        "The ships to load. The plan chooses each one's berth and time.",
        (
            text("ship_id", "The ship."),
            instant("arrival", "When it is ready to load."),
            number(
                "laytime_hours", "h", "The time from its arrival that is free of demurrage.", at_least=0, at_most=87_600
            ),
            number("demurrage_per_hour", "", "The price of each hour from then until its loading ends.", at_least=0),
            text("plant_id", "Keeps it to the berths of this plant.", optional=True),
            text("berth_id", "Pins it to this berth.", optional=True, references="berths"),
            instant("pinned_start", "Pins the start of its loading, on a period boundary.", optional=True),
            replace(PRIORITY, description="With best_effort, it ranks among the orders of this priority."),
            instant("earliest_start", "Its loading starts no earlier. Its laytime runs all the same.", optional=True),
        ),
        key=("ship_id",),
        optional=True,
    ),
    Table(
        "cargoes",
        "What each ship takes from the stocks.",
        (
            text("ship_id", "The ship.", references="ships"),
            text("product_id", "The product."),
            number("quantity", "t", "To be loaded. A cargo of 0 is skipped.", at_least=0),
        ),
        key=("ship_id", "product_id"),
        optional=True,
    ),
)
