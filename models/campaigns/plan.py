"""Holds the decisions of a campaigns plan as plain numbers, from which all the result tables follow."""

from collections.abc import Sequence
from dataclasses import dataclass

from phosplan.models.campaigns.problem import Campaign


@dataclass(frozen=True)
class Plan:
    """A plan says which new campaigns run, and when each demand is delivered."""

    campaigns: Sequence[Campaign]  # the new ones; the fixed ones are in the problem
    deliveries: Sequence[int]  # by demand, in microseconds since the horizon's start; NEVER if it is not served
    names: Sequence[str] = ()  # the ids of the campaigns, if they have any yet
