"""The version of the store's format, which every file of the store carries."""

from pathlib import Path

from ...models.errors import InputError

FORMAT = 1


def check_format(found: int, path: Path) -> None:
    if found > FORMAT:
        raise InputError(
            f"{path} is in format {found}, newer than this version of coalign reads "
            f"(format {FORMAT}). Upgrade coalign to open it."
        )
