"""This module defines the error for a run that fails through no mistake in the input."""


class RunError(RuntimeError):
    """A file is damaged or a process died. The message is shown without a traceback."""
