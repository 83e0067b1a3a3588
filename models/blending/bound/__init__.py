"""The lower bound on the cost of any blending plan, by best-first branch and bound.

It branches on assignments, which give every order a site and a routing. Its nodes are a flat list: one for each
assignment met so far, and one for all the others. A node's bound comes from the MILP of `exact/`, solved at ever finer
levels of detail. It runs in one thread, beside `search/`, and raises the bound of the shared portfolio.
Where plans may fall short of the orders, `least_shortfall` comes first, and the bound is among the plans it leaves.
"""
