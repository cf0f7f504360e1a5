"""This module reads the report's fixed words: what each quantity is, and the works to cite."""

import tomllib
from functools import cache
from importlib.resources import files


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")


@cache
def words() -> dict[str, dict[str, str]]:
    return tomllib.loads(asset("words.toml"))


def meaning(quantity: str) -> str:
    """Return a quantity's description, or "" for an unknown name.

    `frequency_A` has the meaning of `frequency`, in any gene, and so with two suffixes.
    """
    meanings, quantity = words()["quantities"], quantity.rpartition(".")[2]
    stems = (quantity.rsplit("_", suffixes)[0] for suffixes in range(3))
    return next((meanings[stem] for stem in stems if stem in meanings), "")
