"""Shows the chain from the mine to the ships as a Gantt chart."""

from datetime import UTC, datetime, time, timedelta, tzinfo

import polars as pl

from phosplan.models.core.tables import Frames
from phosplan.models.core.views import Bar, BarKind, Gantt, format_amount, format_local_time
from phosplan.models.replanning.mine_to_ship import CHAIN, CHAIN_CARGOES

_LEGEND = {
    BarKind.PREPARATION: "Ore to material",
    BarKind.WORK: "Production",
    BarKind.LATE: "Would lack it",
}
_MOST_ROWS = 56


def chain_gantt(tables: Frames, schedule: pl.DataFrame | None, zone: tzinfo | None) -> Gantt:
    """Return a chart with a row for each receipt from the mine, and under it the orders that use it or lack it.

    The ships that take what those orders make come after them.
    """
    chain, cargoes = tables[CHAIN.name], tables[CHAIN_CARGOES.name]
    rows, bars = list[str](), list[Bar]()
    for _, links in chain.group_by("ore_order_id", "material_id", maintain_order=True):
        if len(rows) >= _MOST_ROWS:
            break
        receipt = links.row(0, named=True)
        name, left = receipt["ore_order_id"], datetime.combine(receipt["delivered"], time(), zone).astimezone(UTC)
        tonnes, when = format_amount(receipt["received_tonnes"]), format_local_time(receipt["received"], zone)
        note = f"{tonnes} t of {receipt['material_id']} on {when}"
        bars.append(Bar(len(rows), left, receipt["received"], BarKind.PREPARATION, name, receipt["material_id"], note))
        rows.append(f"Ore order {name} · {receipt['ore_product_id']}")
        for (order,), own in links.drop_nulls("order_id").group_by("order_id", maintain_order=True):
            lots = [] if schedule is None else schedule.filter(order_id=order)["start", "end", "product_id"].rows()
            bars += [Bar(len(rows), start, end, BarKind.WORK, name, product) for start, end, product in lots]
            for needed, tonnes in own.filter("at_risk")["needed", "tonnes"].iter_rows():
                bars.append(
                    Bar(
                        len(rows), needed, receipt["received"], BarKind.LATE, note=f"It lacks {format_amount(tonnes)} t"
                    )
                )
            rows.append(f"{order}{' (at risk)' * own['at_risk'].any()}")
        for (ship,), own in (
            cargoes.join(links, on="order_id", how="semi").sort("start").group_by("ship_id", maintain_order=True)
        ):
            for (product, start, end), parts in own.group_by("product_id", "start", "end", maintain_order=True):
                note = f"{format_amount(sum(parts['tonnes']))} t from {', '.join(parts['order_id'])}"
                bars.append(Bar(len(rows), start, end, BarKind.WORK, name, product, note))
            rows.append(f"Ship {ship}")
    margin, kinds = timedelta(hours=12), {bar.kind for bar in bars}
    start, end = min(bar.start for bar in bars) - margin, max(bar.end for bar in bars) + margin
    legend = _LEGEND | ({BarKind.WORK: "Production or loading"} if cargoes.height else {})
    return Gantt(
        start,
        end,
        rows,
        bars,
        {kind: label for kind, label in legend.items() if kind in kinds},
        zone,
        rows_per_page=28,
    )
