"""The search for good plans: MILP-based diving (relax-and-fix), followed by large neighbourhood search.

A dive solves the model of `exact/` at ever finer levels of detail, and keeps what each level decides: sites and
routings, then rough dates, then days (`plan_search`), and last whole conveyor loads (`conveyor_loads`). A long horizon
takes those steps for one block of days after another (`rolling_horizon`). To improve a plan, the search frees a few
orders and dives again. It has no arrays of its own: a partial solution is a `Subproblem` of `steps`, with fewer mode
choices, a window of days for each blend, and fixed loads and blends. It runs in one thread, beside `bound/`, and
submits its plans to the shared portfolio. Where plans may fall short of the orders, `service_search` directs the dives.
"""
