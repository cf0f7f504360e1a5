"""Every stored file carries the format's version, and one that departs from it is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...models.errors import InputError

FORMAT = 2

_NONSENSE: tuple[type[Exception], ...] = (
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    OverflowError,
)


def check_format(found: int, path: Path) -> None:
    if found > FORMAT:
        raise InputError(
            f"{path} is in format {found}, newer than this version of coalign reads "
            f"(format {FORMAT}). Upgrade coalign to open it."
        )


def refusal(path: Path, cause: str) -> InputError:
    """Return the error for a good checksum with bad content. That is no accident to repair."""
    return InputError(f"{path} is refused, since coalign could not have written it: {cause}.")


def cause_of(error: Exception) -> str:
    """Return what an error says of stored content, as a clause."""
    return f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")


@contextmanager
def refusing(path: Path, *others: type[Exception]) -> Iterator[None]:
    """Take a failure to make sense of the file's content as its refusal."""
    try:
        yield
    except _NONSENSE + others as error:
        raise refusal(path, cause_of(error)) from error
