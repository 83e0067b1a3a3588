"""The mixed-integer linear program (MILP) of blending, at any level of detail from a quick relaxation to exact.

It is time-indexed: binaries choose each order's site and routing, and the days on which its blend and its treatment
end. Continuous variables give the kilotonnes of each ore, and integers count the conveyor loads up to each day.
`builder` assembles it from `recipes`, `timing`, `slots`, `stocks` and `service`, and `detail` says what is relaxed.
Symbols and equation numbers are those of Hilali et al. (2023).
"""
