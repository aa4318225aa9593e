"""The one error that a user can cause."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""
