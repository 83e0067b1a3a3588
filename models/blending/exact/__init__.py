"""The blending MILP, at any level of detail from a quick relaxation to the exact model."""
