"""Schedules fertilizer orders on parallel lines, after Azzamouri et al. (2016)."""
