"""Divides a campaigns case into its plants, for the rights of the board's users."""

import re
from collections.abc import Collection, Sequence

import polars as pl

from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.ownership import facilities_in, find_edited_plants, is_partly_in, is_wholly_in
from phosplan.models.core.contract.partition import PlantInterest, PlantPartition
from phosplan.models.core.edits import Edit


class CampaignsPlants(PlantPartition[CampaignsDraft]):
    """Gives each plant its facilities, and the routings that use no other plant's."""

    def plant_ids(self, draft: CampaignsDraft) -> list[str]:
        """Return the plants that the facilities belong to."""
        return draft.plant_ids

    def changed_plants(self, before: CampaignsDraft, after: CampaignsDraft, edits: Sequence[Edit]) -> set[str]:
        """Return the plants of the facilities that the edits name, directly or through a routing."""
        return find_edited_plants(before.case, after.case, edits)

    def hidden_names(self, draft: CampaignsDraft, plants: Collection[str]) -> set[str]:
        """Return the other plants' facilities, and every routing that uses one of them."""
        facilities = facilities_in(draft.case, set(draft.plant_ids) - set(plants))
        return {*facilities, *draft.routings.filter(~is_wholly_in(plants))["routing_id"]}

    def visible_rows(self, draft: CampaignsDraft, table: str, plants: Collection[str]) -> pl.DataFrame:
        """Return the rows of a table whose routings lie wholly in these plants."""
        routings = draft.routings.filter(is_wholly_in(plants))
        return draft.case.tables[table].join(routings, on="routing_id", how="semi", maintain_order="left")

    def is_private_file(self, file: str) -> bool:
        """Return whether a file holds routings, facilities, shutdowns or fixed campaigns."""
        return bool(re.search("routing|facilit|maintenance|fixed", file, re.IGNORECASE))

    def find_interest(self, draft: CampaignsDraft, plants: Collection[str]) -> PlantInterest:
        """Return the orders that these plants could make or do supply, and the items that they make or use.

        What no plant makes or uses concerns them all, so that nothing is left without anyone to see it.
        """
        recipes, orders = draft.case.tables["recipes"], draft.case.tables["orders"]
        anywhere = recipes.join(draft.routings, on="process_id", how="semi")
        here = recipes.join(draft.routings.filter(is_partly_in(plants)), on="process_id", how="semi")
        made_here, made = (set(each.filter(direction="output")["product_id"]) for each in (here, anywhere))
        supplied = draft.tables["pegging"].join(draft.campaigns.filter(is_partly_in(plants)), on="campaign_id")
        own = orders.filter(~pl.col("product_id").is_in(list(made - made_here)))
        unused = set(draft.tables["stocks"]["item_id"]) - set(anywhere["product_id"])
        return PlantInterest({*own["order_id"], *supplied["order_id"]}, {*here["product_id"], *unused})
