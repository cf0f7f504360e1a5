"""This module judges whether chains have converged in their scalars, trees and alignments."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..draws.counts import FeatureCounts, Tally, count_features
from ..draws.quantities import FEWEST_DRAWS, Quantity, describe, is_constant
from ..draws.streaming import Chain, FirstPass, in_memory_if_small
from . import criteria
from . import precision as precision_rule
from .criteria import Criterion, Decision
from .errors import Errors, measure_errors
from .naming import Names

__all__ = ["Diagnostics", "Quantity", "diagnose", "judge"]

ESS_QUANTILE = 0.1
"""`ESS_QUANTILE` is the quantile of ESS that represents the uncertain splits, or columns."""


@dataclass(frozen=True)
class Diagnostics(Decision):
    """`Diagnostics` holds the verdict on a run, and its grounds."""

    quantities: dict[str, Quantity]
    """`quantities` holds the scalars, `topology_distance`, `uncertain_split`, `alignment_distance`
    and `uncertain_column`.

    With several genes, the last two end in `_1`, `_2` and so on.
    """
    split_disagreement: float
    """`split_disagreement` is the largest difference in a split's frequency between one chain and
    the others.
    """
    column_disagreement: float
    """`column_disagreement` is the largest such difference in a column's frequency."""
    min_ess: float
    """`min_ess` is the smallest bulk or tail ESS among the quantities; 0 if there are too few draws
    to tell.
    """
    precision: dict[str, float | None]
    """`precision` holds the `target`, and the errors of `pairs`, `columns` and `splits`.

    The strict rule has no target, and too few draws have no errors.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the diagnostics as JSON values. These keys are a file format."""
        return {
            "quantities": {name: each.to_dict() for name, each in self.quantities.items()},
            "split_disagreement": self.split_disagreement,
            "column_disagreement": self.column_disagreement,
            "converged": self.converged,
            "min_ess": self.min_ess,
            "limiting": self.limiting,
            "progress": self.progress,
            "draws_needed": self.draws_needed and list(self.draws_needed),
            "precision": self.precision,
        }


def diagnose(
    chains: Sequence[Chain],
    target_ess: float = 200.0,
    precision: float | None = None,
    names: Names | None = None,
) -> Diagnostics:
    """Judge chains with equal numbers of draws. A long one is read twice."""
    counts = count_features(in_memory_if_small(chains))
    names = names or Names.numbered(counts)
    return judge(counts, measure_errors(counts), target_ess, precision, names)


def judge(
    counts: FeatureCounts,
    errors: Errors | None,
    target_ess: float,
    precision: float | None,
    names: Names,
) -> Diagnostics:
    """Judge draws that are already counted: by `precision` if it is given, or else strictly."""
    if not target_ess > 0:
        raise ValueError(f"the target ESS must be positive, not {target_ess}")
    first_pass = counts.first_pass
    quantities = {name: describe(series) for name, series in first_pass.trace.items()}
    conditions = list(_scalar_criteria(first_pass, quantities, target_ess))
    for kind in _kinds(counts, errors, names):
        more_quantities, more_conditions = _judge_features(kind, first_pass.chains, target_ess)
        quantities |= more_quantities
        conditions += more_conditions

    if precision is None:
        length = criteria.enough_draws(first_pass.chains, first_pass.draws, target_ess)
        conditions = [length, *conditions] if errors else [length]
        decision = Decision.of(conditions, first_pass.chains, first_pass.draws)
    else:
        decision = precision_rule.decide(counts, errors, precision, names)
    reached = errors.reached() if errors else dict.fromkeys(("pairs", "columns", "splits"))
    return Diagnostics(
        **vars(decision),
        quantities=quantities,
        split_disagreement=_disagreement(counts.splits),
        column_disagreement=max(map(_disagreement, counts.columns)),
        min_ess=_min_ess(first_pass, quantities),
        precision={"target": precision, **reached},
    )


def _scalar_criteria(
    first_pass: FirstPass, quantities: dict[str, Quantity], target_ess: float
) -> Iterator[Criterion]:
    for name, series in first_pass.trace.items():
        if not is_constant(series):
            yield from criteria.bulk_and_tail(name, quantities[name], target_ess)
            yield criteria.small_r_hat(name, quantities[name], first_pass.chains)


@dataclass(frozen=True)
class _Kind:
    """`_Kind` holds the splits, or one gene's columns, and what to call them."""

    tally: Tally
    distance_name: str
    uncertain_name: str
    whole: str
    feature: str
    place: Callable[[int], str]
    """`place` names a numbered split. For any column, it names the gene's slowest stretch."""


def _kinds(counts: FeatureCounts, errors: Errors | None, names: Names) -> Iterator[_Kind]:
    feature = "clade" if counts.first_pass.has_clock else "split"
    place = partial(names.split, counts)
    yield _Kind(
        counts.splits, "topology_distance", "uncertain_split", "the topology", feature, place
    )
    for gene, tally in enumerate(counts.columns):
        suffix, of_gene = f"_{gene + 1}" if len(counts.columns) > 1 else "", names.of_gene(gene)
        stretch = names.slowest_stretch(counts, gene, errors.pairs[gene]) if errors else ""
        keys = f"alignment_distance{suffix}", f"uncertain_column{suffix}"
        yield _Kind(tally, *keys, f"the alignment{of_gene}", f"column{of_gene}", _always(stretch))


def _always(place: str) -> Callable[[int], str]:
    return lambda _: place


def _judge_features(
    kind: _Kind, chains: int, target_ess: float
) -> tuple[dict[str, Quantity], list[Criterion]]:
    """Return the quantities of one kind of feature, and the strict rule's criteria on them."""
    tally = kind.tally
    parts = "the chains" if chains > 1 else "the chain's halves"
    subject = f"{parts} differ in the frequency of a {kind.feature}"
    distance, uncertain = describe(tally.distances), Quantity()
    frequencies = tally.compared_frequencies()
    agreement = criteria.agreement(subject, frequencies, tally.uncertain, target_ess, kind.place)
    conditions = list(criteria.bulk_and_tail(kind.whole, distance, target_ess))
    if tally.uncertain and tally.draws >= FEWEST_DRAWS:
        sizes = tally.presence.effective_sizes()
        typical = np.flatnonzero(tally.is_typical)
        chosen = typical[np.argsort(sizes[typical])[int(ESS_QUANTILE * len(typical))]]
        frequency, ess = tally.presence.frequencies()[:, chosen].mean(), float(sizes[chosen])
        uncertain = Quantity(mean=float(frequency), ess_bulk=ess)
        floor = criteria.SLOWEST_ESS_FRACTION * target_ess
        conditions += [
            criteria.enough_ess(f"an uncertain {kind.feature}", ess, target_ess),
            criteria.enough_ess(f"the slowest {kind.feature}", float(sizes.min()), floor),
        ]
        where = criteria.slowest(kind.place(int(tally.watched[sizes.argmin()])))
        conditions = [replace(each, complaint=each.complaint + where) for each in conditions]
    return {kind.distance_name: distance, kind.uncertain_name: uncertain}, [agreement, *conditions]


def _disagreement(tally: Tally) -> float:
    return float(criteria.differences(tally.compared_frequencies()).max())


def _min_ess(first_pass: FirstPass, quantities: dict[str, Quantity]) -> float:
    if first_pass.draws < FEWEST_DRAWS:
        return 0.0
    sizes = [size for q in quantities.values() for size in (q.ess_bulk, q.ess_tail) if size]
    return min(sizes, default=float(first_pass.chains * first_pass.draws))
