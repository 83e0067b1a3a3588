"""This package holds the routes of the board's JSON API. Each route checks the rights of its caller."""

from phosplan.board.routes import (
    access,
    api_keys,
    attention,
    chart,
    drafting,
    floor,
    history,
    imports,
    jobs,
    orders,
    prices,
    reading,
    releases,
    repairs,
    scenarios,
    sso,
)

ROUTERS = [
    each.router
    for each in (
        access,
        attention,
        reading,
        history,
        chart,
        drafting,
        jobs,
        imports,
        orders,
        prices,
        releases,
        repairs,
        scenarios,
        floor,
    )
]
ROUTERS += [api_keys.router, sso.router]
