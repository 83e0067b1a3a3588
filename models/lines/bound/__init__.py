"""Lower bounds that hold for the whole problem."""
