"""The error that users see."""


class InputError(ValueError):
    """Bad input or usage. The text is one line that names the cause and the way out; the exit status is 2."""
