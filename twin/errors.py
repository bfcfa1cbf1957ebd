"""Errors that a user can act on. Commands print them without a traceback."""


class BaftwinError(Exception):
    """The message says what was wrong, where, and what to do."""


class InputError(BaftwinError, ValueError):
    """A value, file or setting cannot be used."""


class SolverError(BaftwinError):
    """The model has no converged solution for these inputs. `row` counts from 0."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


class CheckpointError(BaftwinError):
    """A checkpoint is damaged, or was written by a later release."""
