"""The one exception for mistakes in what the user gave."""


class InputError(ValueError):
    """A study, table, argument or result file cannot be used. The message names the place and the remedy."""

    __module__ = "sweep"
