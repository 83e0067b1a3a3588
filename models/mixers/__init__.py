"""Schedules the mixers that load trucks."""
