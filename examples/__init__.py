"""The shipped cases, one folder per planner."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent
