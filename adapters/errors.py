"""The error that people are meant to read."""


class InputError(ValueError):
    """A config, file or option is wrong. The message names the cause and the fix."""
