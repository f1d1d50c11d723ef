"""What the package raises and warns of."""


class BmstError(Exception):
    """Base of every error that the package raises on purpose."""


class ParameterError(BmstError, ValueError):
    """The caller asked for something impossible, or beyond a stated limit."""


class StreamError(BmstError):
    """A peer or an input sent something unusable."""


class FallbackWarning(UserWarning):
    """The fast decoder cannot take this code, so the exact one runs."""
