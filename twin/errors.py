"""Errors that a user can act on. Commands print them without a traceback."""


class BaftwinError(Exception):
    """The message says what was wrong, where, and what to do."""


class InputError(BaftwinError, ValueError):
    """A value, file or setting cannot be used."""


class SolverError(BaftwinError):
    """The model has no converged solution for these inputs."""


class CheckpointError(BaftwinError):
    """A checkpoint is damaged, or was written by a later release."""
