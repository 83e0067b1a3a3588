"""Defines an alert that knows what it is about, so that the board can link to that."""

from typing import Self


class Alert(str):
    """The sentence of an alert, with the stock, the order or the work item that it is about.

    It is a `str`, so a planner may just as well give plain sentences, which then link to the chart as a whole.
    """

    item: str | None
    order: str | None
    work: str | None

    def __new__(cls, text: str, *, item: str | None = None, order: str | None = None, work: str | None = None) -> Self:
        alert = super().__new__(cls, text)
        alert.item, alert.order, alert.work = item, order, work
        return alert
