"""Failures that are explained to the user without a traceback."""


class PhosplanError(Exception):
    """A failure whose message names its cause."""


class UsageError(PhosplanError, ValueError):
    """An argument is wrong: an unknown planner or solver, or a time limit of zero."""


class SolverError(PhosplanError):
    """A solver refused the model, or crashed."""
