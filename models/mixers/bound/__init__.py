"""Bounds the objective from below, for cases too large for the exact model. `prover.py` decides which bounds run.

Two quick bounds take each term alone: `waiting.py` by a Lagrangian relaxation, and `cleaning.py` by an assignment
problem. `relaxation.py` bounds both terms together, and `branching.py` raises that bound. `packing.py` and
`networks.py` build its arrays, and `kernels/` has the compiled code. All these assume that every truck is loaded, and
`put_off.py` does not.
"""
