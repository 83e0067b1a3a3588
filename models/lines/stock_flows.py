"""The stocks of a problem, and what making a lot or loading a ship does to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Effect(NamedTuple):
    """What a lot adds to a flow as it runs: `factor` tonnes for each tonne of the lot, `delay` periods later.

    A ship's cargo is only a part of its lot. So the first `skipped` tonnes of a lot, and all beyond `most` more, add
    nothing.
    """

    factor: float
    delay: int = 0
    skipped: float = 0.0
    most: float = inf

    def amount(self, made: Any) -> Any:
        """Return what has been added once so many tonnes of the lot are made. It takes a number or an array."""
        return self.factor * np.minimum(np.maximum(made - self.skipped, 0.0), self.most)


@dataclass(frozen=True, eq=False)
class Flow:
    """The tonnes of an item in each period, as a fixed part plus a part that follows from the lots."""

    name: str  # the item
    fixed: NDArray[np.float64]  # by calendar period, what does not depend on the plan
    effects: Mapping[int, Effect]  # by `Mode.recipe`, for the recipes that have one
    plant: str | None = None

    @cached_property
    def factors(self) -> NDArray[np.float64]:
        """The factors of all its effects, whose signs tell which ways a plan can move it."""
        return np.array([effect.factor for effect in self.effects.values()])

    def factor(self, recipe: int) -> float:
        """Return the tonnes of this flow for each tonne of a lot of this recipe, while its effect lasts."""
        return self.effects[recipe].factor if recipe in self.effects else 0.0

    def total(self, recipe: int, quantity: float) -> float:
        """Return the tonnes that a whole lot of this recipe and size adds."""
        return float(self.effects[recipe].amount(quantity)) if recipe in self.effects else 0.0


@dataclass(frozen=True, eq=False)
class Stock:
    """An item whose stock is tracked at one plant. Its level is the running sum of its flow."""

    flow: Flow  # the opening stock arrives in the first period
    is_material: bool  # production uses it, so it may not go below zero
    capacity: float | None  # tonnes; None if there is no limit
    movement_periods: NDArray[np.int64]  # the calendar periods with a receipt or a shipment
    loading: Flow | None  # the part of its flow that ships take, if any can


@dataclass(frozen=True, eq=False)
class Storage:
    """The storage areas that the products of one family share at one plant."""

    family: str
    stocks: Sequence[Stock]
    room: NDArray[np.float64]  # tonnes, by calendar period
    separation: NDArray[np.float64]  # likewise, what is lost of it for each product in stock beyond the first
    plant: str | None


def name_at_plant(name: str, plant: str | None) -> str:
    """Return what to call an item or a family in a message, such as "acid at North"."""
    return name if plant is None else f"{name} at {plant}"
