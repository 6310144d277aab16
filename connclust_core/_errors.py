"""The root exception."""


class ConnclustError(ValueError):
    """Bad input. The message gives the cause and the remedy."""
