"""Failures that are explained to the user without a traceback."""


class PhosplanError(Exception):
    """A failure whose message names its cause. The command line ends with its `exit_status`."""

    exit_status = 1


class UsageError(PhosplanError, ValueError):
    """An argument is wrong, such as an unknown planner or a time limit of zero."""

    exit_status = 2


class SolverError(PhosplanError):
    """A solver refused the model, or crashed."""
