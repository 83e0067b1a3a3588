"""Ore blending with alternative routings and co-production, after Hilali, Hovelaque and Giard (2023)."""
