"""The search for good plans: MILP-based diving (relax-and-fix), followed by large neighbourhood search.

A dive solves the model of `exact/` at ever finer levels of detail, and keeps what each level decides: sites and
routings, then rough dates, then days (`plan_search`), and last whole conveyor loads (`conveyor_loads`). To improve a
plan, it frees a few orders and dives again. The search has no arrays of its own: a partial solution is a `Problem`
with fewer mode choices, a window of days for each blend, and fixed loads and blends. It runs in one thread, beside
`bound/`, and submits its plans to the shared portfolio. Where plans may fall short of the orders, `service_search`
directs the dives.
"""
