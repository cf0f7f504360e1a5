"""This module defines the error for a user's mistake."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """`InputError` reports bad input or usage.

    The message names the cause and is shown without a traceback.
    """


def unknown_name(what: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, pointing to the nearest one."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    nearest = nearest or [choice for choice in by_lower_case if choice.startswith(name.lower())]
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    return InputError(
        f"unknown {what} '{name}'.{hint} Choose from: {', '.join(by_lower_case.values())}."
    )
