"""Declares the settings of a roll forward, which every planner has, and the result tables of an explanation."""

from phosplan.models.core.tables import Table, boolean, integer, number, text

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
        "In a roll forward, whether stocks and work in progress come from the last plan or from the export. "
        "auto takes those tables of the export that have changed.",
        default="auto",
        choices=("auto", "carried", "actual"),
    ),
)

REPAIRS = Table(
    "repairs",
    "The offers, with a row for each change. Any one offer gives a plan.",
    (
        integer("offer", "", "From 1, the fewest changes first."),
        text("kind", "What it eases, such as window, supply, stop or charter."),
        text("limit", "What is in the way."),
        text("change", "What to do about it."),
        boolean("smallest", "It is proven that a step less of this change is not enough."),
        number("objective", "", "Of the checked plan that shows it. That plan is not optimised."),
    ),
)
SAVINGS = Table(
    "savings",
    "The limits on grades and stocks that a blending plan sits on.",
    (
        text("limit", "The limit."),
        text("change", "Relaxing it by about 1 %."),
        number("saving", "", "With the same sites, routings, dates and loads. Empty: the time ran out.", nullable=True),
    ),
)
