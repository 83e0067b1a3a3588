"""Works out which ships have left by the start of the next horizon, and what those at a berth have yet to load.

An export does not say what is on board. So a ship is taken to be loaded as planned, unless the stocks speak against it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput, RolloverWarning, StockKey
from phosplan.models.core.edits import Edit, change_row, with_rows, with_tables
from phosplan.models.core.periods import period_hours, period_length
from phosplan.models.core.tables import Case, Row
from phosplan.models.core.views import list_names
from phosplan.models.lines import parameters
from phosplan.models.lines.replanning.postponement import find_postponed_ships
from phosplan.models.lines.replanning.replanner import LinesReplanner, list_stays, loadings_of
from phosplan.models.replanning.order_book import QUANTITY_TOLERANCE
from phosplan.models.replanning.stocks import StockFinder

col = pl.col

CargoKey = tuple[str, str]  # a ship and a product


@dataclass(frozen=True)
class _Call:
    """A ship of the export whose loading has begun, by the last plan or by one before it."""

    row: Row
    berth: str
    began: datetime
    is_loading: bool  # the last plan has it at the berth when the new horizon starts


class ShipRoller:
    """Rolls the ships of one case forward. Call `compare_with_stocks` first, and then `carry_over`."""

    def __init__(self, case: Case, past: RolloverInput, stock_of: StockFinder) -> None:
        self._past, self._stock_of, self._start = past, stock_of, case.settings["horizon_start"]
        self._is_export_alone = case.settings["opening_state"] == "actual"
        last = past.last.case
        self._berths = {row["berth_id"]: row for each in (last, case) for row in each.tables["berths"].to_dicts()}
        self._calendar = parameters.calendar(last) if loadings_of(past.last.plan).height else None
        self._loaded = self._loaded_by(self._start)
        self._calls = {call.row["ship_id"]: call for call in self._find_calls(case)}
        self._listed = _tonnes_by_cargo(case)
        self._left = dict(self._left_by_plans())
        self._refuted: set[CargoKey] = set()  # the cargoes that the plans have loaded, and the plant has not
        for key in self._left:
            call = self._calls[key[0]]
            if self._is_export_alone or call.row["arrival"] > call.began:
                self._left[key] = self._listed[key]
                self._refuted.add(key)

    def compare_with_stocks(self, opening: Mapping[StockKey, float], expected: Mapping[StockKey, float]) -> None:
        """Give up each loading that the stocks speak against, the latest first.

        `opening` are the opening stocks if all ships were loaded as planned. `expected` are the same without the
        export's own count. A cargo is not on board if half of it is still in stock, or if half of it was never there.
        """
        surplus = defaultdict(float, {stock: level - expected.get(stock, 0.0) for stock, level in opening.items()})
        missing = defaultdict(float, {stock: -level for stock, level in opening.items()})
        counted = self._loaded_by(self._past.stock_count_time(self._start))
        for stock, tonnes in self.tonnes_not_loaded(self._start).items():
            surplus[stock], missing[stock] = surplus[stock] - tonnes, missing[stock] - tonnes
        for key in sorted(self._left.keys() - self._refuted, key=lambda key: (self._calls[key[0]].began, key))[::-1]:
            stock, on_board = self._stock_of_cargo(key), self._listed[key] - self._left[key]
            lately = min(self._loaded.get(key, 0.0), on_board)
            unseen = min(self._loaded.get(key, 0.0) - counted.get(key, 0.0), lately)  # loaded after the count
            # Either all of it is on board, or only what earlier plans have loaded, or nothing.
            in_stock = min((0.0, lately - unseen, on_board - unseen), key=lambda each: abs(each - surplus[stock]))
            if in_stock > QUANTITY_TOLERANCE or missing[stock] >= lately / 2 > QUANTITY_TOLERANCE:
                self._left[key] += max(in_stock + unseen, lately)
                self._refuted.add(key)
                surplus[stock], missing[stock] = surplus[stock] - in_stock, missing[stock] - lately

    def tonnes_not_loaded(self, time: datetime) -> dict[StockKey, float]:
        """Return by stock what the last plan has loaded by this time, and the plant has not."""
        tonnes = defaultdict[StockKey, float](float)
        for key, loaded in self._loaded_by(time).items() if self._refuted else ():
            if key in self._refuted:
                tonnes[self._stock_of_cargo(key)] += loaded
        return tonnes

    def carry_over(self, carried: CarriedCase) -> CarriedCase:
        """Drop the ships that have left, and keep the others that have begun at their berths with what is left."""
        case, begun = carried.case, {ship for ship in self._calls if self._has_begun(ship)}
        gone = begun - {ship for (ship, _), tonnes in self._left.items() if tonnes > QUANTITY_TOLERANCE}
        edits = [
            change_row("cargoes", row, quantity=round(self._left[row["ship_id"], row["product_id"]], 6))
            for row in case.tables["cargoes"].filter(col("ship_id").is_in(list(begun))).iter_rows(named=True)
        ]
        cargoes = [
            *case.tables["cargoes"].filter(~col("ship_id").is_in(list(begun))).to_dicts(),
            *(edit.row for edit in edits if edit.row["quantity"] > QUANTITY_TOLERANCE),
        ]
        ships = [
            row | self._pins(case, self._calls[row["ship_id"]]) if row["ship_id"] in begun else row
            for row in case.tables["ships"].filter(~col("ship_id").is_in(list(gone))).iter_rows(named=True)
        ]
        calls = [call for ship, call in self._calls.items() if ship in begun]
        edits += [change_row("ships", call.row, berth_id=call.berth, pinned_start=call.began) for call in calls]
        tables = {"ships": ships, "cargoes": cargoes}
        case = with_tables(case, **{name: with_rows(case.tables[name].clear(), tables[name]) for name in tables})
        case, paused = self._postpone_pins(case, begun - gone)
        return replace(
            carried,
            case=case,
            assumptions=[*carried.assumptions, *edits],
            warnings=[*carried.warnings, *self._warnings(gone, begun - gone, paused)],
        )

    def _assumed(self, table: str) -> list[Edit]:
        return [edit for edit in self._past.assumptions if edit.table == table]

    def _find_calls(self, case: Case) -> Iterator[_Call]:
        earlier = {edit.row["ship_id"]: edit.row for edit in self._assumed("ships")}
        stays = {row["ship_id"]: row for row in list_stays(self._past.last.plan).iter_rows(named=True)}
        for row in case.tables["ships"].iter_rows(named=True):
            stay, was = stays.get(row["ship_id"]), earlier.get(row["ship_id"])
            if stay and (stay["start"] < self._start or (was and self._starts_at_once(stay))):
                began = was["pinned_start"] if was else stay["start"]
                yield _Call(row, stay["berth_id"], began, stay["end"] > self._start)
            elif was:
                yield _Call(row, was["berth_id"], was["pinned_start"], False)

    def _starts_at_once(self, stay: Row) -> bool:
        """Return whether the last plan has a ship loaded from the first period in which its berth is open."""
        return bool(stay["start"] == _first_opening(self._past.last.case, stay["berth_id"]))

    def _loaded_by(self, time: datetime) -> dict[CargoKey, float]:
        """Return the tonnes of each cargo that the last plan has loaded by this time."""
        last, loaded = self._past.last.case, {}
        first, period = last.settings["horizon_start"], period_length(last)
        for row in loadings_of(self._past.last.plan).filter(col("start") < time).iter_rows(named=True):
            tonnes = row["quantity"]
            if row["end"] > time and self._calendar is not None:
                is_open = self._calendar.filter(line_id=row["berth_id"])["works"]
                hours = sum(is_open[(row["start"] - first) // period : (time - first) // period]) * period_hours(last)
                tonnes = min(
                    hours * last.tables["berths"].filter(berth_id=row["berth_id"])["tonnes_per_hour"][0], tonnes
                )
            loaded[row["ship_id"], row["product_id"]] = tonnes
        return loaded

    def _left_by_plans(self) -> Iterator[tuple[CargoKey, float]]:
        """Yield what is left of each cargo of the calls. A rise in the export adds to it, and a fall may cut it."""
        planned = _tonnes_by_cargo(self._past.last.case)
        left = {key: tonnes - self._loaded.get(key, 0.0) for key, tonnes in planned.items()}
        staying = {ship for (ship, _), tonnes in left.items() if tonnes > QUANTITY_TOLERANCE}
        rows = (edit.before for edit in self._assumed("cargoes") if edit.before)
        before = planned | {(row["ship_id"], row["product_id"]): row["quantity"] for row in rows}
        for key, listed in self._listed.items():
            if key[0] in self._calls:
                rise = max(listed - before.get(key, 0.0), 0.0)
                yield key, min(left.get(key, 0.0) + rise, listed) if key[0] in staying else 0.0

    def _stock_of_cargo(self, key: CargoKey) -> StockKey:
        return self._stock_of(key[1], self._berths.get(self._calls[key[0]].berth, {}).get("plant_id"))

    def _has_begun(self, ship: str) -> bool:
        """Return whether a ship is still taken to have some cargo on board."""
        own = [key for key in self._left if key[0] == ship]
        has_less = any(self._left[key] < self._listed[key] - QUANTITY_TOLERANCE for key in own)
        return has_less or (bool(own) and self._refuted.isdisjoint(own))

    def _pins(self, case: Case, call: _Call) -> Row:
        """Keep a ship at its berth. If it is being loaded as planned, that goes on as soon as the berth is open."""
        if call.berth not in case.tables["berths"]["berth_id"]:
            return {}
        if not call.is_loading or any(ship == call.row["ship_id"] for ship, _ in self._refuted):
            return {"berth_id": call.berth}
        start = _first_opening(case, call.berth)
        is_held_back = start and call.row["earliest_start"] and call.row["earliest_start"] > start
        return {"berth_id": call.berth, "pinned_start": None if is_held_back else start}

    def _postpone_pins(self, case: Case, at_berth: set[str]) -> tuple[Case, set[str]]:
        """Pin each ship at a berth whose cargo has become late to when it can go on, or unpin it if that is not known.

        Loading cannot pause for cargo, so the old pin could leave no plan. The ids of those ships are returned too.
        """
        ships = case.tables["ships"]
        if not (pinned := at_berth.intersection(ships.drop_nulls("pinned_start")["ship_id"])):
            return case, set()
        starts = find_postponed_ships(case, LinesReplanner().remaining_decisions(case, self._past.last))
        pins = {ship: {"pinned_start": starts[ship]} for ship in pinned & starts.keys()}
        rows = [row | pins.get(row["ship_id"], {}) for row in ships.iter_rows(named=True)]
        return with_tables(case, ships=with_rows(ships.clear(), rows)), set(pins)

    def _warnings(self, gone: set[str], at_berth: set[str], paused: set[str]) -> Iterator[RolloverWarning]:
        if gone:
            yield RolloverWarning(
                f"It is only an assumption that these ships have left as planned: {list_names(sorted(gone))}.",
                "The export still lists them. Take them out of it, or set opening_state to actual if they are waiting.",
            )
        if at_berth:
            yield RolloverWarning(
                f"It is only an assumption that these ships are at their berths: {list_names(sorted(at_berth))}.",
                "They stay there, with what is left of their cargoes.",
            )
        if paused:
            yield RolloverWarning(
                f"These ships stop loading until the rest of their cargo is there: {list_names(sorted(paused))}.",
                "Each keeps its berth, though the plan may load another ship there in the meantime.",
            )
        if self._refuted and not self._is_export_alone:
            names = list_names([f"{product} for {ship}" for ship, product in sorted(self._refuted)])
            yield RolloverWarning(
                f"By the stocks or the arrivals, these cargoes are not on board, and are planned again: {names}.",
                "If a ship has left, take it out of the export.",
            )


def _first_opening(case: Case, berth: str) -> datetime | None:
    """Return the start of the first period in which a berth is open, or None if it never is."""
    periods = parameters.calendar(case).filter("works", line_id=berth)["period"]
    return case.settings["horizon_start"] + periods[0] * period_length(case) if len(periods) else None


def _tonnes_by_cargo(case: Case) -> dict[CargoKey, float]:
    cargoes = case.tables["cargoes"]["ship_id", "product_id", "quantity"]
    return {(ship, product): tonnes for ship, product, tonnes in cargoes.iter_rows()}
