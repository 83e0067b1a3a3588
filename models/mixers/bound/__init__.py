"""Bounds the objective from below, for cases too large for the exact model. Each term is bounded separately.

`waiting.py` bounds the waiting by Lagrangian relaxation: it keeps an array of prices by mixer and period, and improves
them by subgradient steps. `pricing.py` is the compiled subproblem, which loads each truck alone at those prices.
`cleaning.py` bounds the cleaning cost by an assignment problem. Both assume that every truck is loaded, and
`put_off.py` does not.
"""
