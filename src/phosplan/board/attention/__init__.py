"""This package finds what needs a user's attention, over all planners. Start reading in `survey.py`."""
