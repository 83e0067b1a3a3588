"""This package holds the routes of the board's JSON API. Each route checks the rights of its caller."""

from phosplan.board.routes import (
    access,
    attention,
    chart,
    drafting,
    floor,
    imports,
    jobs,
    orders,
    reading,
    repairs,
    scenarios,
)

ROUTERS = [
    each.router
    for each in (access, attention, reading, chart, drafting, jobs, imports, orders, repairs, scenarios, floor)
]
