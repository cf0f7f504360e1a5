"""This module lists a gene's codon sites, with their selection and their place in one sequence."""

from collections.abc import Sequence
from typing import Any

from ...analysis.selection import Selection
from ...models.alphabet import pieces
from ...models.codons import sense_codons, translation
from ...models.substitution.site_models import POSITIVE
from ..formats.tables import tab_separated

Site = dict[str, Any]

_CODON = 3
_LIKELY = 0.5
_OF_A_LIKELY_SITE = ("omega", "omega_lower", "omega_upper", "amino_acid", "position")


def sites_of(selection: Selection, row: str, code: int) -> list[Site]:
    """Return the rows of `sites.tsv`, given the reference sequence's row of the consensus."""
    sites, position = [], 0
    for site, codon in enumerate(pieces(row, _CODON)):
        position += (is_present := "-" not in codon)
        lower, upper = selection.interval[site].tolist()
        sites.append(
            {
                "site": site + 1,
                "column": _CODON * site + 1,
                "codon": codon,
                "omega": float(selection.omega[site]),
                **dict(zip(selection.names, selection.classes[site].tolist(), strict=True)),
                "omega_lower": lower,
                "omega_upper": upper,
                "amino_acid": _amino_acid(codon, code) if is_present else "-",
                "position": position if is_present else None,
            }
        )
    return sites


def _amino_acid(codon: str, code: int) -> str:
    """Return what a codon is translated to, or X if that is ambiguous."""
    meanings = {translation(code)[x] for x in sense_codons(codon.upper().replace("U", "T"), code)}
    return meanings.pop() if len(meanings) == 1 else "X"


def likely_sites(sites: Sequence[Site]) -> list[Site]:
    """Return the sites that are more likely than not to be under positive selection."""
    return [
        {"site": site["site"], "probability": site[POSITIVE]}
        | {key: site[key] for key in _OF_A_LIKELY_SITE}
        for site in sites
        if site.get(POSITIVE, 0.0) > _LIKELY
    ]


def sites_table(sites: Sequence[Site]) -> str:
    return tab_separated(list(sites[0]), (list(map(_cell, site.values())) for site in sites))


def _cell(value: object) -> object:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else value
