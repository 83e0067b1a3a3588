"""Defines an alert that knows what it is about, so that the board can link to that."""

from collections.abc import Collection, Iterable
from typing import Self


class Alert(str):
    """The sentence of an alert, with the stock, the order or the work item that it is about.

    It is a `str`, so a planner may just as well give plain sentences, which then link to the chart as a whole.
    """

    item: str | None
    order: str | None
    work: str | None
    plant: str | None  # if it has one, only that plant's users see it on the board
    is_left_out: bool  # the plan leaves `work` undone, which ranks with an unserved order
    is_purchase: bool  # `item` must be bought soon, and nothing is wrong with its stock

    def __new__(
        cls,
        text: str,
        *,
        item: str | None = None,
        order: str | None = None,
        work: str | None = None,
        plant: str | None = None,
        is_left_out: bool = False,
        is_purchase: bool = False,
    ) -> Self:
        alert = super().__new__(cls, text)
        alert.item, alert.order, alert.work, alert.plant = item, order, work, plant
        alert.is_left_out, alert.is_purchase = is_left_out, is_purchase
        return alert


def select_alerts(alerts: Iterable[str], plants: Collection[str]) -> list[Alert]:
    """Return the alerts that the users of these plants may see."""
    every = (each if isinstance(each, Alert) else Alert(each) for each in alerts)
    return [each for each in every if not each.plant or each.plant in plants]
