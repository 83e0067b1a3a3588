"""Divides a lines case into its plants, for the rights of the board's users."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import polars as pl

from phosplan.models.core.contract.draft import DECISION_PREFIX, SINGLE_PLANT
from phosplan.models.core.contract.partition import PlantInterest, PlantPartition
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Row
from phosplan.models.lines.replanning.draft import LinesDraft

col = pl.col

_PLANT_COLUMNS = ("plant_id", "from_plant", "to_plant")


class Ownership:
    """Says which plants a row of a draft's input or decisions concerns, in a case whose lines have plants."""

    def __init__(self, draft: LinesDraft) -> None:
        tables, places = draft.case.tables, draft.plants_by_place
        self._line_plants = set(tables["lines"]["plant_id"])
        # By a column and its value, the plants that this value stands for.
        self._plants = defaultdict[tuple[str, str | None], set[str]](set)
        for name, plant in places.items():
            self._plants["line_id", name] = self._plants["berth_id", name] = {plant}
        for line_type, plant in tables["lines"]["line_type", "plant_id"].rows():
            self._plants["line_type", line_type].add(plant)
        for column, name in (("order_id", "orders"), ("ship_id", "ships")):
            for key, plant in tables[name][column, "plant_id"].drop_nulls().rows():
                self._plants[column, key].add(plant)
        self._placed = defaultdict[tuple[str, str | None], set[str]](set)
        for name, column, place in (("schedule", "order_id", "line_id"), ("loadings", "ship_id", "berth_id")):
            for key, at in draft.decisions[name][column, place].rows():
                self._placed[column, key].update(self._plants[place, at])

    def of_input(self, row: Row) -> set[str]:
        """Return the plants that a row names, and those at which its order is made or its ship is loaded."""
        placed = (self._placed.get((column, row.get(column)), ()) for column in ("order_id", "ship_id"))
        plants = self.of_decision(row).union(*placed)
        # A stock or a movement may name no plant if the lines are all at one.
        return plants or (set(self._line_plants) if "item_id" in row else plants)

    def of_decision(self, row: Row) -> set[str]:
        """Return the plants that a row names. A lot that is made for another plant changes that one's stock too."""
        named = {row[column] for column in _PLANT_COLUMNS if row.get(column)}
        return named.union(*(self._plants.get(cell, ()) for cell in row.items()))


class LinesPlants(PlantPartition[LinesDraft]):
    """Gives each plant its lines, berths and stocks. A case whose lines have no plants is a single plant."""

    is_network = False

    def plant_ids(self, draft: LinesDraft) -> list[str]:
        """Return the plants that have lines, and the depots that transfers go to."""
        return draft.plant_ids

    def changed_plants(self, before: LinesDraft, after: LinesDraft, edits: Sequence[Edit]) -> set[str]:
        """Return the plants whose work, stocks or data the edits change. Rates belong to all who have that line."""
        if before.plant_ids == [SINGLE_PLANT]:
            return {SINGLE_PLANT}
        was, now, plants = Ownership(before), Ownership(after), set[str]()
        for edit in edits:
            for owners, row in ((was, edit.before), (now, edit.after)):
                find = owners.of_decision if edit.table.startswith(DECISION_PREFIX) else owners.of_input
                plants |= find(row) if row else set()
        return plants

    def hidden_names(self, draft: LinesDraft, plants: Collection[str]) -> set[str]:
        """Return the other plants' lines and berths."""
        return {name for name, plant in draft.plants_by_place.items() if plant and plant not in plants}

    def visible_rows(self, draft: LinesDraft, table: str, plants: Collection[str]) -> pl.DataFrame:
        """Return the rows of a table for the types of line that these plants have."""
        tables = draft.case.tables
        if not draft.plants_outside(plants):
            return tables[table]
        own = tables["lines"].filter(col("plant_id").is_in(list(plants)))
        return tables[table].join(own, on="line_type", how="semi", maintain_order="left")

    def is_private_file(self, file: str) -> bool:
        """A row of any file may belong to one plant without naming it, but for the shared orders and settings."""
        return not any(word in file.lower() for word in ("order", "setting"))

    def hidden_stocks(self, draft: LinesDraft, plants: Collection[str]) -> set[str]:
        """Return the curves of the other plants' stocks and storage."""
        return {name for name, plant in draft.plants_by_curve.items() if plant and plant not in plants}

    def shows_total_costs(self, draft: LinesDraft, plants: Collection[str]) -> bool:
        """Only a user of all plants sees totals, since a total less one's own part would be the others' costs."""
        return bool(plants) and not draft.plants_outside(plants)

    def visible_objective(self, draft: LinesDraft, plants: Collection[str]) -> float | None:
        """Give a user of some plants the cost of the lots that those make and of the ships that they load."""
        if self.shows_total_costs(draft, plants):
            return draft.objective
        if not plants or draft.objective is None or draft.case.settings["objective"] != "cost":
            return None
        own = [name for name, plant in draft.plants_by_place.items() if plant in plants]
        lots = draft.tables["schedule"].filter(col("line_id").is_in(own))["cost"]
        ships = draft.tables["port_calls"].filter(col("berth_id").is_in(own))["demurrage"]
        return float(lots.sum()) + float(ships.sum())

    def find_interest(self, draft: LinesDraft, plants: Collection[str]) -> PlantInterest:
        """Return the orders that are made or wanted at these plants, those of no plant, and these plants' stocks."""
        owners = Ownership(draft)
        orders = {row["order_id"]: owners.of_input(row) for row in draft.case.tables["orders"].iter_rows(named=True)}
        own = {name for name, concerned in orders.items() if not concerned or not concerned.isdisjoint(plants)}
        return PlantInterest(own, {name for name, plant in draft.plants_by_curve.items() if plant in plants})
