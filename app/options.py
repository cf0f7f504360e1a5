"""This module defines the command line's options, grouped as the settings are."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from .models.errors import InputError
from .runs.settings import DEFAULT_CHECKPOINT, DEFAULT_PRECISION, STATES, seconds

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(path_type=Path, readable=False)
_LONGEST_DISTANCE = 100


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _duration(flag: str, text: str) -> Decorator:
    def parse(_context: click.Context, _option: click.Parameter, given: str | None) -> float | None:
        try:
            return seconds(given)
        except InputError as error:
            raise click.BadParameter(str(error)) from error

    return click.option(flag, metavar="TIME", callback=parse, help=text)


def _assignments(flag: str, form: str, convert: Callable[[str], Any], text: str) -> Decorator:
    """Return a repeatable NAME=VALUE option, which gives a dict under the flag's plural."""

    def parse(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict:
        try:
            pairs = [assignment.split("=", 1) for assignment in given]
            return {name.strip(): convert(value.strip()) for name, value in pairs}
        except ValueError:
            raise click.BadParameter(f"expected {form}, but got {', '.join(given)}.") from None

    plural = f"{flag.removeprefix('--')}s"
    return click.option(flag, plural, metavar=form, multiple=True, callback=parse, help=text)


def _nested(flag: str, form: str, text: str) -> Decorator:
    """Return a repeatable OWNER.NAME=VALUE option, which gives a dict of dicts under the flag's
    plural.
    """

    def parse(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict:
        settings: dict[str, dict[str, Any]] = {}
        for assignment in given:
            target, equals, value = assignment.partition("=")
            owner, dot, key = target.strip().rpartition(".")
            if not (equals and dot):
                raise click.BadParameter(f"expected {form}, but got {assignment}.")
            settings.setdefault(owner, {})[key] = _literal(value.strip())
        return settings

    plural = f"{flag.removeprefix('--').replace('-', '_')}s"
    return click.option(flag, plural, metavar=form, multiple=True, callback=parse, help=text)


def _literal(text: str) -> Any:
    """Return a number, true or false, or a list, where the text spells one."""
    for parse in (json.loads, float):
        with suppress(ValueError):
            return parse(text)
    return text


def _count(flag: str, text: str) -> Decorator:
    return click.option(flag, type=int, metavar="N", help=text)


def _switch(name: str, text: str) -> Decorator:
    """Return an on/off option that is None unless given, and only then overrides a config file."""
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


folder = click.argument("folder", metavar="DIR", type=PATH)

quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")

config = click.option(
    "--config", metavar="FILE", type=PATH, help="These options in TOML. Flags win over it."
)

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

seed = click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Fixes the result.  [default: random]"
)

alphabet = _together(
    click.option("--alphabet", metavar="dna|rna|protein|codon", help="Overrides detection."),
    _count("--code", "NCBI's number of the codons' genetic code.  [default: 1]"),
)
model = click.option(
    "--model", metavar="NAME", help="Substitution model, such as LG+G4 or GTR+G4+FO."
)
indel = click.option(
    "--indel",
    metavar="NAME",
    help="Indel model: two-class, rs07, km03, tkf91, tkf92, or a file from `coalign fit`. "
    "With a fixed alignment, none takes gaps as missing data.",
)
given_values = _assignments(
    "--set", "NAME=VALUE", str, "Hold a parameter, such as indel_rate=0.02. Repeatable."
)
fixed_models = _together(alphabet, model, indel, given_values)

long_indel = click.option(
    "--long-indel",
    metavar="LENGTHS",
    help="The long-indel process, with lengths such as 'geometric(3)' or 'zipf(1.7,50)'.",
)

other_modelling = _together(
    alphabet,
    click.option(
        "--stops", metavar="refuse|mask", help="Stop codons inside a sequence.  [default: refuse]"
    ),
    click.option(
        "--partial",
        metavar="auto|all|none|NAMES",
        help="Whose missing ends are unsequenced, and so say nothing. NAMES are joined by commas, "
        "or are the lines of @FILE.  [default: auto]",
    ),
    click.option(
        "--foreground",
        metavar="NAMES",
        help="The clade that the branch-site model, such as GY94+BS, tests for selection.",
    ),
    _assignments("--prior", "NAME=DIST", str, "Such as 'alpha=lognormal(0,1)'. Repeatable."),
    click.option("--state", metavar="|".join(STATES), help=f"[default: {STATES[0]}]"),
    _switch("clock", "Sample rooted, ultrametric trees."),
    click.option(
        "--dates", metavar="FILE", type=PATH, help="Date the tree by a table of names and dates."
    ),
    click.option(
        "--calibrate",
        metavar="NAMES=DIST",
        multiple=True,
        callback=lambda _context, _option, given: list(given) or None,
        help="A prior on the age of their last common ancestor, such as 'a,b=normal(7,1)' or "
        "'root=uniform(60,70)'. Repeatable.",
    ),
    click.option(
        "--clock-model",
        metavar="strict|lognormal",
        help="One rate, or one for each branch.  [default: strict]",
    ),
    click.option(
        "--tree-prior",
        metavar="yule|birth-death|coalescent|growth",
        help="The prior on clock trees.  [default: coalescent with dates, or else yule]",
    ),
    click.option("--tree", metavar="FILE", type=PATH, help="Start from this Newick or NEXUS tree."),
    _switch("fix-tree", "Hold its topology, and its lengths if it has them."),
    _switch("fix-alignment", "Hold the input's alignment."),
    click.option(
        "--partitions",
        metavar="FILE",
        type=PATH,
        help="Cut one aligned matrix into genes, by NEXUS charsets or a RAxML partition file.",
    ),
    _nested("--gene", "STEM.OPTION=VALUE", "One file's own option, such as its1.model=GTR+G4."),
    click.option(
        "--link",
        metavar="NAME,...",
        multiple=True,
        callback=lambda _context, _option, given: list(given) or None,
        help="Parameters that the files share, such as alpha,indel_rate.",
    ),
)
_embed = click.option(
    "--embed",
    metavar="MODEL",
    help="Use a protein language model's evidence: esm2, a model's name on the hub, or a folder.",
)
outgroup = click.option(
    "--outgroup", metavar="NAMES", help="Root the summary trees here: A,B or the lines of @FILE."
)
modelling = _together(
    model,
    indel,
    _embed,
    other_modelling,
    click.option(
        "--constraint",
        metavar="FILE",
        type=PATH,
        help="Every draw agrees with this tree, which may have polytomies and only some sequences.",
    ),
    _switch("prior-only", "Ignore the sequences, and sample the prior."),
    outgroup,
)

sampling = _together(
    _assignments("--move", "NAME=WEIGHT", float, "0 turns a move off. Repeatable."),
    _nested("--move-setting", "MOVE.NAME=VALUE", "Such as overrelax.trials=20. Repeatable."),
    click.option(
        "--from",
        "from_",
        metavar="DIR",
        type=PATH,
        help="Start from this run's draws, with sequences added or removed.",
    ),
    _switch("anneal", "Start burn-in hot."),
    _count("--temperatures", "Couple each chain to N - 1 heated ones.  [default: 1]"),
    _switch("optimize", "Search for one best state, and sample nothing."),
    _count(
        "--chains",
        "Independent chains.  [default: 4 if the run stops on precision, or else 2. Without "
        "--seed, those 4 become one for each job, up to 8]",
    ),
    _count("--seed", "Fixes the draws.  [default: random]"),
    _count("--burn-in", "Sweeps before the first draw.  [default: automatic]"),
    _count("--thin", "Sweeps for each draw.  [default: automatic]"),
)

stopping = _together(
    _count("--draws", "Stop at this total of draws in each chain."),
    _duration("--max-time", "Stop sampling after this long, such as 90s or 2h."),
    click.option(
        "--precision",
        type=float,
        metavar="P",
        help="Stop once the probabilities of pairs, columns and splits have a Monte Carlo error "
        f"of P.  [default: {DEFAULT_PRECISION:g}, if no other limit is given]",
    ),
    click.option(
        "--target-ess",
        type=float,
        metavar="N",
        help="Stop by the strict rule, once every quantity has this effective sample size.",
    ),
)

discard = click.option(
    "--discard",
    type=float,
    default=0.0,
    metavar="FRACTION",
    help="Leave out this share of each chain's first draws.",
)

ending = _together(
    click.option("--require-converged", is_flag=True, help="Exit with 3 if it ends unconverged."),
    click.option("--json", "as_json", is_flag=True, help="Print summary.json, and nothing else."),
)

resources = _together(
    _count("--jobs", "Chains to run at once.  [default: one a core; on a cluster, all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run the chains on this Dask cluster."),
    _duration("--checkpoint-every", f"How often chains save.  [default: {DEFAULT_CHECKPOINT:g}s]"),
    _switch("debug", "Recompute the posterior after every move, and stop if it differs."),
)


def names(flag: str, text: str) -> Decorator:
    """Return an option that takes a list with commas between its items, or @FILE."""

    def parse(_context: click.Context, _option: click.Parameter, given: str | None) -> list[str]:
        from .runs.inputs.taxa import pieces_of, split_names

        if given is None:
            return []
        listed = split_names(given)
        is_file = isinstance(listed, Path) and listed.is_file()  # a name may begin with @ too
        return pieces_of(listed) if is_file else given.split(",")

    return click.option(flag, metavar="A,B|@FILE", callback=parse, help=text)


def output_file(*flags: str, text: str, default: str | None = None) -> Decorator:
    return click.option(*flags, metavar="FILE", type=PATH, default=default, help=text)


def positive(flag: str, text: str, default: float | None = None) -> Decorator:
    def parse(_context: click.Context, _option: click.Parameter, given: float | None) -> Any:
        if given is not None and not 0 < given <= _LONGEST_DISTANCE:
            raise click.BadParameter(f"expected a number above 0, up to {_LONGEST_DISTANCE}.")
        return given

    return click.option(flag, type=float, metavar="X", default=default, callback=parse, help=text)


def whole(flag: str, text: str, default: int | None, least: int, most: int) -> Decorator:
    kind = click.IntRange(least, most)
    return click.option(flag, type=kind, metavar="N", default=default, show_default=True, help=text)


sequences = click.argument("sequences", type=PATH)
output = output_file("-o", "--output", text="[default: standard output]", default="-")
overwrite = click.option("--overwrite", is_flag=True, help="Replace the files that DIR holds.")
