"""This module writes a paragraph for a paper's methods, and the works that it cites."""

import re
from typing import Any

from ...models.problem import NO_INDEL_MODEL
from ...models.substitution.model import parse_model
from ...models.trees.yule import tree_prior_class
from . import hypotheses
from .dated_words import dating_sentences, tree_prior_words
from .glossary import words
from .number_format import counted

_FIXED = {"topology": "tree topology", "lengths": "branch lengths", "alignment": "alignment"}
_KINDS = {"dna": "DNA", "rna": "RNA", "protein": "protein", "codon": "coding"}
_RATES = {"G": "gamma", "Gm": "gamma", "R": "free"}
_STATES = {
    "history": (
        "ancestral indel histories sampled (Holmes and Bruno 2001; Redelings and Suchard 2005)"
    ),
    "collapsed": "ancestral indel histories summed out (Lunter et al. 2005)",
    "tree-hmm": "the ancestors' paths through a profile summed out",
}


def methods(description: dict[str, Any], taxa: int) -> tuple[str, list[str]]:
    """Return the methods paragraph and its references, from the content of `summary.json`."""
    settings = description["settings"]
    sentences = [
        _aim(description, taxa),
        *_genes(settings),
        *_partial(settings),
        *_embedding(settings),
        *dating_sentences(settings),
        _priors(settings),
        hypotheses.constraint(settings),
        _sampling(description),
        *_origin(description),
        _convergence(description),
        "The alignment was summarised by posterior decoding, and the trees by their "
        "majority-rule consensus.",
        _consistency(description),
        hypotheses.rooting(description),
    ]
    paragraph = " ".join(filter(None, sentences))
    works = words()["works"]
    return paragraph, [works[key] for key in sorted(works) if _cites(paragraph, key)]


def _cites(paragraph: str, key: str) -> bool:
    """Say whether a work is cited. "Goldman and Yang 1994" does not cite "Yang 1994"."""
    return bool(re.search(rf"(?<! and ){re.escape(key)}", paragraph))


def _consistency(description: dict[str, Any]) -> str:
    if description.get("decoding", {}).get("method") != "consistency":
        return ""
    is_folded = any(gene["calibration"] == "folded RNA" for gene in description["genes"])
    return (
        "The decoding also weighed the consistency of pairwise alignments (Do et al. 2005)."
        + (
            " For RNA, these favoured matching base pairs (Katoh and Toh 2008), as predicted by a "
            "stochastic grammar (Knudsen and Hein 1999)."
        )
        * is_folded
    )


def _aim(description: dict[str, Any], taxa: int) -> str:
    settings = description["settings"]
    genes = settings["genes"]
    data = f"{taxa:,} {_KINDS[genes[0]['alphabet']]} sequences"
    if len(genes) > 1:
        data = f"{len(genes)} genes from {taxa:,} taxa"
    fixed = _listed(
        [_FIXED.get(name, name.replace(".alignment", " alignment")) for name in settings["fixed"]]
    )
    aim = f"The phylogeny and alignment of {data} were estimated jointly"
    if fixed:
        aim = f"With the {fixed} held fixed, {data} were analysed"
    if settings.get("prior_only"):
        return (
            f"The prior for {data} was sampled by Markov chain Monte Carlo in coalign "
            f"{description['version']}, without regard to the sequences or their lengths."
        )
    aim += f" by Bayesian Markov chain Monte Carlo in coalign {description['version']}"
    return (
        f"{aim}."
        if all(map(_ignores_gaps, genes))
        else f"{aim}, with {_STATES[settings['state']]}."
    )


def _ignores_gaps(gene: dict[str, str]) -> bool:
    return gene["indel"].lower() == NO_INDEL_MODEL


def _genes(settings: dict[str, Any]) -> list[str]:
    if len(settings["genes"]) == 1:
        return [f"Substitutions {_models(*settings['genes'])}"]
    names: dict[str, list[str]] = {}
    for gene in settings["genes"]:
        names.setdefault(_models(gene), []).append(gene["name"])
    shared = _listed(["the tree", *(name.replace("_", " ") for name in settings["links"])])
    sentences = [f"In {_listed(own)}, substitutions {models}" for models, own in names.items()]
    return [*sentences, f"The genes shared {shared}, and each had its own other parameters."]


def _models(gene: dict[str, Any]) -> str:
    sources, name = words()["models"] | words()["descriptions"], parse_model(gene["model"])
    keys = name.matrix, name.variant, _RATES.get(name.rates, "")
    cited = [sources[key.lower()] for key in keys if key.lower() in sources]
    branches = ""
    if "foreground" in gene:
        where = words()["foregrounds"][name.variant.lower()]
        branches = f", whose foreground was {where} {_listed(gene['foreground'])}"
    indel = [sources[key]] if (key := gene["indel"].lower()) in sources else []
    gaps = f"insertions and deletions the {gene['indel']} model{_bracketed(indel)}"
    if _ignores_gaps(gene):
        gaps = "gaps were treated as missing data"
    return f"followed the {gene['model']} model{_bracketed(cited)}{branches}, and {gaps}."


def _partial(settings: dict[str, Any]) -> list[str]:
    if not (count := sum(len(gene.get("partial", ())) for gene in settings["genes"])):
        return []
    return [f"The missing ends of {counted(count, 'partial sequence')} were taken as unsequenced."]


def _embedding(settings: dict[str, Any]) -> list[str]:
    return [
        f"The prior on protein alignments favoured columns whose residues have similar vectors in "
        f"the language model {model} (Lin et al. 2023)."
        for model in {gene["embed"] for gene in settings["genes"] if "embed" in gene}
    ]


def _priors(settings: dict[str, Any]) -> str:
    priors = [f"{name.replace('_', ' ')} ~ {prior}" for name, prior in settings["priors"].items()]
    if "dating" in settings:
        priors.insert(0, tree_prior_words(settings))
    elif settings["clock"] or "topology" not in settings["fixed"]:
        priors.insert(0, tree_prior_class(settings["clock"]).description)
    return f"The priors were: {'; '.join(priors)}."


def _sampling(description: dict[str, Any]) -> str:
    settings = description["settings"]
    chains = counted(settings["chains"], "chain")
    if settings["temperatures"] > 1:
        chains += f", Metropolis-coupled at {settings['temperatures']} temperatures"
    kept = counted(description["draws"], "draw") + " per chain" * (settings["chains"] > 1)
    if parts := description.get("combined"):
        runs = "; ".join(f"seed {part['seed']}, burn-in {part['burn_in']:,}" for part in parts)
        return f"We pooled {chains} from {len(parts)} separate runs ({runs}), and kept {kept}."
    start = f"We ran {chains} (seed {description['seed']})"
    if description["in_burn_in"]:
        return f"{start}, and kept {kept} from the later half of an unfinished burn-in."
    spacing = "sweep" if settings["thin"] == 1 else f"{settings['thin']} sweeps"
    burn_in = counted(settings["burn_in"], "sweep")
    return f"{start}, discarded {burn_in} as burn-in, and kept {kept}, one every {spacing}."


def _origin(description: dict[str, Any]) -> list[str]:
    if not (origin := description.get("from")):
        return []
    placed = f", with {counted(len(origin['added']), 'sequence')} placed by likelihood"
    return [
        f"Of the chains, {origin['chains']} started from different draws of an earlier "
        f"analysis{placed * bool(origin['added'])}."
    ]


def _convergence(description: dict[str, Any]) -> str:
    if description["settings"]["precision"]:
        check = (
            "Convergence was assessed by R-hat (Vehtari et al. 2021) and by the Monte Carlo errors "
            "of the probabilities of residue pairs, alignment columns and splits"
        )
        reached = (
            "over probabilities from 0.1 to 0.9, their root mean squares were at most "
            f"{description['settings']['precision']:g}"
        )
    else:
        check = (
            "Convergence was assessed on the parameters, splits and alignment columns, with "
            "effective sample sizes and R-hat (Vehtari et al. 2021) from ArviZ (Kumar et al. 2019)"
        )
        reached = f"the smallest effective sample size was {description['min_ess']:,.0f}"
    return f"{check}; {reached}." if description["converged"] else f"{check}, and was NOT reached."


def _bracketed(sources: list[str]) -> str:
    return f" ({'; '.join(sources)})" if sources else ""


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
