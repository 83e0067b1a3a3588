"""The blending planner's parts for work on an existing plan: edits, pins, rollover, repairs, savings and quotes."""
