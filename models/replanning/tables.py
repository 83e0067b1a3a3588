"""Declares what every planner has for rolling forward and for feedback, and the result tables of an explanation."""

from phosplan.models.core.tables import Table, boolean, instant, integer, number, text

ROLL_SETTINGS = (
    number(
        "frozen_hours",
        "h",
        "In a roll forward, work that starts within this time stays put.",
        default="0",
        at_least=0,
        at_most=876_000,
    ),
    number(
        "move_cost",
        "",
        "In a roll forward, the price of moving one order or campaign, in the objective's unit. "
        "Empty: only what has to moves.",
        nullable=True,
        at_least=0,
    ),
    text(
        "opening_state",
        "In a roll forward, whether open orders, stocks and work in progress come from the last plan or from the "
        "export. auto takes what a fresh export gives.",
        default="auto",
        choices=("auto", "carried", "actual"),
    ),
    text(
        "order_quantities",
        "Whether an order's quantity is all that was ordered, so that its confirmations are taken off, or what is "
        "still open. auto is ordered, unless a roll finds that it has fallen by just what is confirmed.",
        default="auto",
        choices=("auto", "ordered", "open"),
    ),
    instant(
        "exported_at",
        "When the export was made. Empty: its horizon_start, or its last confirmation if that is later.",
        nullable=True,
    ),
    number(
        "max_export_age_hours",
        "h",
        "A roll refuses an export that is older than this when the new horizon starts.",
        nullable=True,
        at_least=0,
    ),
    boolean("accept_lost_rows", "A roll accepts an export that has lost most rows of a table.", default="false"),
)

# As ERPs write them, in English, in French and in SAP's codes. An order passes through them from first to last.
_STATUS_WORDS = {
    "open": "new, created, planned, firm, firmed, firm planned, approved, scheduled, released, pending, waiting, "
    "not started, CRTD, REL, ouvert, créé, planifié, lancé",
    "started": "in progress, in process, running, active, loading, partial, partially confirmed, partially delivered, "
    "WIP, PCNF, PDLV, en cours, démarré",
    "closed": "complete, completed, technically completed, finished, done, ended, delivered, shipped, loaded, "
    "invoiced, CNF, DLV, TECO, CLSD, terminé, clôturé, soldé, livré",
    "cancelled": "canceled, deleted, rejected, void, DLFL, DLT, annulé",
}
STATUS = text(
    "status",
    "As the ERP has it. A closed or cancelled order is not planned. Empty: open.",
    optional=True,
    choices=tuple(_STATUS_WORDS),
    synonyms=tuple((word, status) for status, words in _STATUS_WORDS.items() for word in words.split(", ")),
    unknown_means="open",
)
CONFIRMATIONS = Table(
    "confirmations",
    "What has really been made, loaded or delivered. List all the confirmations of each order that is in orders.",
    (
        text("order_id", "The order, or the truck."),
        number("quantity", "", "In the unit of the orders. A negative one reverses an earlier one."),
        instant("time", "When."),
    ),
    optional=True,
)

REPAIRS = Table(
    "repairs",
    "The offers, with a row for each change. Any one offer gives a plan.",
    (
        integer("offer", "", "The number of the offer, from 1. Those with the fewest changes come first."),
        text("kind", "The kind of limit that it relaxes, such as window, supply, stop or charter."),
        text("limit", "What is in the way."),
        text("change", "What to do about it."),
        boolean("smallest", "Whether it is proven that one step less of this change is not enough."),
        number("objective", "", "The objective of a checked plan that has these changes. That plan is not optimised."),
    ),
)
SAVINGS = Table(
    "savings",
    "The limits on grades, ratios, shares and stocks that a blending plan sits on.",
    (
        text("limit", "The limit that the plan sits on."),
        text("change", "The change that relaxes it by about 1 %."),
        number(
            "saving",
            "",
            "What that saves, with the same sites, routings, dates and loads. It is empty if the time ran out.",
            nullable=True,
        ),
    ),
)
ENTRY_PRICES = Table(
    "entry_prices",
    "The materials that a plan does not use, and the price at which each would be, with the work where it is.",
    (
        text("item_id", "The material."),
        number("price", "per t", "Its price now."),
        number(
            "entry_price",
            "per t",
            "The price below which it would be used. It is empty if no price would do, or if the time ran out.",
            nullable=True,
        ),
        text("note", "The finding, in words."),
    ),
)
