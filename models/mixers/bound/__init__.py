"""Lower bounds, for cases too large for the exact model."""
