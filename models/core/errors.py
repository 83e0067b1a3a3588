"""Failures that are explained to the user without a traceback."""


class PhosplanError(Exception):
    """A failure whose message names its cause."""

    exit_status = 1


class UsageError(PhosplanError, ValueError):
    """An argument is wrong: an unknown planner or solver, or a time limit of zero."""

    exit_status = 2


class SolverError(PhosplanError):
    """A solver refused the model, or crashed."""
