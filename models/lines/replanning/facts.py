"""Puts into words what the board and the lists say of a lot or a ship, besides its place, its times and its size."""

from collections import defaultdict
from collections.abc import Iterator
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.contract.display import WorkFact
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount, format_local_time
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.port_view import port_calls_with_dates

col = pl.col


def list_work_facts(case: Case, plan: Frames) -> dict[str, list[WorkFact]]:
    """Return the facts of each lot and ship that has any, by the id of its work item."""
    zone, cargoes = time_zone_of(case), defaultdict[str, list[str]](list)
    facts = {f"{lot['order_id']}/{lot['lot']}": list(_lot_facts(lot, zone)) for lot in _special_lots(case, plan)}
    for ship, product, tonnes in plan["loadings"].sort("start")["ship_id", "product_id", "quantity"].rows():
        cargoes[ship].append(f"{format_amount(tonnes)} t of {product}")
    for call in port_calls_with_dates(case, plan).drop_nulls("start").iter_rows(named=True):
        facts[ship_name(call["ship_id"])] = list(_ship_facts(call, cargoes[call["ship_id"]], zone))
    return facts


def _special_lots(case: Case, plan: Frames) -> list[Row]:
    """Return the lots that have a mode, a transfer or a holding cost, each with its `holding` and `transfer` cost."""
    orders = case.tables["orders"].select("order_id", "latest_end", "early_cost_per_hour")
    early_hours = (col("latest_end") - pl.coalesce("arrival", "end")).dt.total_seconds().clip(0) / 3600
    holding = early_hours * col("early_cost_per_hour") * (case.settings["objective"] == "cost")
    # The price of a transfer is by the tonne, so the lots of an order that are moved share it by their sizes.
    moved = col("quantity") * col("to_plant").is_not_null()
    transfers = plan["costs"].filter(term="transfer").select("order_id", transfer="cost")
    lots = plan["schedule"].join(orders, on="order_id").join(transfers, on="order_id", how="left")
    lots = lots.with_columns(holding=holding, transfer=col("transfer") * moved / moved.sum().over("order_id"))
    return lots.filter(pl.any_horizontal(col("mode_id", "to_plant").is_not_null()) | (col("holding") > 0)).to_dicts()


def _lot_facts(lot: Row, zone: ZoneInfo) -> Iterator[WorkFact]:
    if lot["mode_id"]:
        yield WorkFact("Mode", lot["mode_id"])
    if lot["to_plant"]:
        yield WorkFact("Goes to", f"{lot['to_plant']}, and is there by {format_local_time(lot['arrival'], zone)}")
    for term in ("transfer", "holding"):
        if lot[term]:
            yield WorkFact(f"{term.title()} cost", format_amount(lot[term]), is_cost=True)


def _ship_facts(call: Row, cargoes: list[str], zone: ZoneInfo) -> Iterator[WorkFact]:
    yield WorkFact("Cargo", ", then ".join(cargoes))
    yield WorkFact("Arrives", format_local_time(call["arrival"], zone))
    yield WorkFact("Laytime ends", format_local_time(call["laytime_end"], zone))
    if call["demurrage_hours"]:
        amount = f"{format_amount(call['demurrage'])} for {format_amount(call['demurrage_hours'])} h"
        yield WorkFact("Demurrage", amount, is_cost=True)
    if call["reason"]:
        yield WorkFact("Why", call["reason"])
