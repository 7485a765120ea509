"""Errors that are shown to the user as one message, without a traceback."""


class DfsdError(Exception):
    """Something failed for a reason that the user can act on."""

    exit_status = 1


class InputError(DfsdError):
    """Bad input. The message names the place and the cause."""

    exit_status = 2
