"""This module finds the matrix of sequences in a NEXUS file, and what the file says about it.

Biopython's reader cuts a name at a hyphen, refuses letters that we allow, knows few of the layouts,
and takes minutes over a large interleaved matrix.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .dots import copy_matches, resolve_dots
from .limits import MAX_TREE_NODES
from .nexus_matrix import Shape, read_matrix
from .quoting import Unquoted
from .rows import NUCLEOTIDES, PROTEINS, Contents, check_count

MIXED_MATRIX = (
    "the matrix mixes nucleotides and proteins, but is read in one alphabet. "
    "Cut it with --partitions, or give each gene a file of its own."
)
EXCLUDED = "some columns are marked as excluded, but all are used. Remove them from the matrix."

_BLOCK = re.compile(r"(?i)\bbegin\s+(data|characters|unaligned)\s*(?=;)")
_COMMAND = re.compile(r";[\s;]*+(\w*+)([^;]*+)")
_EXCLUSION = re.compile(r"(?i)(?:\A|;)\s*+(?:exclude\s|exset\s*+\*)")
_TAXLABELS = re.compile(r"(?i);\s*+taxlabels\s([^;]*+)")
_NTAX = re.compile(r"(?i)\bdimensions\s[^;]{0,200}?\bntax\s*=\s*(\d+)")
_SETTING = re.compile(r"(\w+)(?:\s*=\s*((?i:mixed)\s*\([^)]*\)|\S+))?")
_KINDS = {"protein": PROTEINS} | dict.fromkeys(("dna", "rna", "nucleotide"), NUCLEOTIDES)


class _Block(NamedTuple):
    is_aligned: bool
    settings: dict[str, str]
    """These are from DIMENSIONS and FORMAT. One that is given without a value is "yes"."""
    matrix: str
    end: int
    """The block ends at this place in the text."""

    @property
    def datatypes(self) -> set[str]:
        """Return the block's type, or the several that MrBayes lists as `mixed(...)`."""
        named = self.settings.get("datatype", "standard").lower()
        return set(re.findall(r"[a-z]+", named)) - {"mixed"}

    def says(self, setting: str) -> bool:
        return self.settings.get(setting, "no").lower() != "no"


def parse_nexus(text: str) -> Contents:
    plain, contents = Unquoted(text), Contents([])
    block = _chosen(list(_blocks(plain)), contents)
    kinds = {_KINDS.get(datatype) for datatype in block.datatypes}
    if len(kinds) == 1:
        (contents.declared,) = kinds
    elif None in kinds:
        raise ValueError("its mixed matrix has characters that are no nucleotides or amino acids")
    else:
        contents.warnings.append(MIXED_MATRIX)
    if block.says("eliminate"):
        contents.warnings.append("ELIMINATE is ignored, and every column is used.")
    if excludes_columns(plain):
        contents.warnings.append(EXCLUDED)
    try:
        contents.records = read_matrix(block.matrix, _shape(block, plain, PROTEINS in kinds), plain)
    except ValueError as error:
        if None in kinds and "datatype" in block.settings:
            raise ValueError(f"its DATATYPE is {block.settings['datatype']}, and {error}") from None
        raise
    _replace_symbols(contents, block.settings)
    return contents


def excludes_columns(plain: Unquoted) -> bool:
    """Return whether the text has MrBayes's EXCLUDE, or an EXSET that applies by default."""
    return bool(_EXCLUSION.search(plain.text))


def taxon_labels(text: str, plain: Unquoted) -> list[str]:
    """Return the names of the last TAXLABELS command in a part of the plain text."""
    words = "".join(_TAXLABELS.findall(text)[-1:]).split(maxsplit=MAX_TREE_NODES)
    return list(map(plain.name, words))


def _blocks(plain: Unquoted) -> Iterator[_Block]:
    place = 0
    while opening := _BLOCK.search(plain.text, place):
        settings: dict[str, str] = {}
        place = opening.end()
        for command in _COMMAND.finditer(plain.text, place):
            verb, place = command[1].lower(), command.end()
            if verb in ("dimensions", "format"):
                for key, value in _SETTING.findall(command[2]):
                    settings[key.lower()] = plain.restored(value) or "yes"
            elif verb == "eliminate":
                settings[verb] = "yes"
            elif verb == "matrix":
                if place == len(plain.text):
                    raise ValueError("no ';' ends its MATRIX. Is it cut short?")
                yield _Block(opening[1].lower() != "unaligned", settings, command[2], place)
            if verb in ("matrix", "end", "endblock"):
                break


def _chosen(blocks: list[_Block], contents: Contents) -> _Block:
    """Return the one matrix of sequences. Mesquite keeps other characters in the same file."""
    if not blocks:
        raise ValueError("it has no DATA or CHARACTERS block with a MATRIX")
    molecular = [block for block in blocks if block.datatypes & _KINDS.keys()] or blocks
    if len(molecular) > 1:
        raise ValueError("it holds more than one matrix of sequences. Give each a file of its own")
    if len(blocks) > 1:
        contents.notes.append("only the matrix of sequences is read, and no other characters.")
    return molecular[0]


def _shape(block: _Block, plain: Unquoted, is_protein: bool) -> Shape:
    settings, head = block.settings, plain.text[: block.end]
    if block.is_aligned and not settings.get("nchar", "").isdecimal():
        raise ValueError("no DIMENSIONS command gives NCHAR")
    counts = _NTAX.findall(head)
    check_count(ntax := int(counts[-1]) if counts else 0)
    lacks_labels = block.says("nolabels") or settings.get("labels", "").lower() == "no"
    return Shape(
        ntax=ntax,
        nchar=int(settings["nchar"]) if block.is_aligned else None,
        taxa=taxon_labels(head, plain),
        has_labels=not lacks_labels,
        is_interleaved=block.says("interleave") or block.says("interleaved"),
        is_transposed=block.says("transpose"),
        is_protein=is_protein,
        equates=dict(re.findall(r"(\S)\s*=\s*([({][^)}]*[)}]|\S)", settings.get("equate", ""))),
    )


def _replace_symbols(contents: Contents, settings: dict[str, str]) -> None:
    symbols: dict[int, str] = {}
    for key, usual in (("missing", "?"), ("gap", "-")):
        own = settings.get(key, "")[:1]
        symbols |= dict.fromkeys(map(ord, own.lower() + own.upper()), usual)
    records = [record._replace(row=record.row.translate(symbols)) for record in contents.records]
    if match := settings.get("matchchar"):
        contents.records = copy_matches(records, records[0], match[0])
    else:
        contents.records = records
        resolve_dots(contents, usually_match=True)
