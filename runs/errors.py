"""The error for a run that cannot go on through no mistake in the input."""


class RunError(RuntimeError):
    """A damaged file or a dead process. The message is shown without a traceback."""
