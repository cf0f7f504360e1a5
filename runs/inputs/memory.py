"""A run that cannot fit in memory is refused before anything is allocated.

The estimate counts a state's large arrays as they are at the start. They double if an ancestor
grows far beyond the longest sequence, so a run that passes may still run out.
"""

import os
import resource
from collections.abc import Iterator
from typing import NamedTuple

from ...mcmc.spaces import STATE_SPACES
from ...mcmc.state import LEAST_TABLE
from ...models.aligners.banded import MOST_CELLS
from ...models.alphabet import ALPHABETS
from ...models.errors import InputError
from ...models.likelihood.process import profile_size
from ...models.likelihood.transform import CODON_STATES
from ...models.problem import GeneSpec, Problem
from ...models.substitution.model import parse_model
from ..machine import memory_limits

_MB = 2**20
_LIBRARIES, _JOB, _MAPPED = 120 * _MB, 60 * _MB, 450 * _MB
"""Python and the kernels take these: shared by the jobs, added by each, and mapped by each."""
_CELL, _START_CELL, _INDEX = 64, 84, 30
_ULIMIT = "a process's limit (ulimit -v)"
_ADVICE = "Use fewer or shorter sequences, or fewer rate classes."


class Limit(NamedTuple):
    size: int
    source: str


def check_memory(problem: Problem, jobs: int = 1, temperatures: int = 1) -> None:
    """Refuse `jobs` processes at once on this machine, each with a state at each temperature."""
    advice = f"Use fewer --temperatures. {_ADVICE}" if temperatures > 1 else _ADVICE
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap != resource.RLIM_INFINITY and (mapped := _mapped_bytes(problem, temperatures)) > cap:
        raise _refusal(_described(problem), mapped, Limit(cap, _ULIMIT), advice)
    limit, job = min(_shared_limits()), _resident_bytes(problem, temperatures)
    if (needed := _LIBRARIES + jobs * job) > limit.size:
        if (fitting := fitting_jobs(problem, temperatures)) > 0:
            advice = f"Each of its {jobs} jobs takes {_size(job)}, so --jobs {fitting} would fit."
        raise _refusal(_described(problem), needed, limit, advice)


def fitting_jobs(problem: Problem, temperatures: int) -> int:
    """Return how many processes of this run the machine's memory holds at once."""
    return (min(_shared_limits()).size - _LIBRARIES) // _resident_bytes(problem, temperatures)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Refuse one process's tables of so many bytes."""
    limits, cap = list(_shared_limits()), resource.getrlimit(resource.RLIMIT_AS)[0]
    total = int(needed) + _LIBRARIES + _JOB
    if cap != resource.RLIM_INFINITY and needed + _MAPPED > cap:
        limits, total = [Limit(cap, _ULIMIT)], int(needed) + _MAPPED
    if total > min(limits).size:
        raise _refusal(what, total, min(limits), advice)


def _mapped_bytes(problem: Problem, temperatures: int) -> int:
    """Return a job's address space. A state without ancestors begins beside a history."""
    states = temperatures + (not STATE_SPACES[problem.state].has_ancestors)
    state = gene_bytes(problem) + _table_bytes(problem)
    return _MAPPED + states * state + _start_bytes(problem)


def _resident_bytes(problem: Problem, temperatures: int) -> int:
    """Return the memory that a job touches. The start is over before the partials are filled."""
    table = min(_table_bytes(problem), _CELL * _longest(problem) ** 2)
    return _JOB + max(temperatures * (gene_bytes(problem) + table), _start_bytes(problem))


def gene_bytes(problem: Problem) -> int:
    return sum(map(_gene_bytes, problem.genes))


def _table_bytes(problem: Problem) -> int:
    """Return the size of the Forward table, which the genes of a state share."""
    return 8 * max(LEAST_TABLE, 1000 * _longest(problem))


def _gene_bytes(gene: GeneSpec) -> int:
    """Return the size of the partials and indices on each arc, and of 32 scratch buffers."""
    states = CODON_STATES if gene.code else len(ALPHABETS[gene.alphabet].states)
    partials = 4 * profile_size(states, parse_model(gene.model).classes)
    partials += 4 * gene.embedding.dimensions if gene.embedding else 0
    arcs, capacity = 4 * len(gene.sequences) - 6, 2 * _length(gene) + 64
    return capacity * (arcs * (partials + _INDEX) + 32 * partials)


def _start_bytes(problem: Problem) -> int:
    """Return the size of the table of the first, progressive alignment."""
    cells = min(_longest(problem) ** 2, MOST_CELLS)
    return 0 if "alignment" in problem.fixed else _START_CELL * cells


def _longest(problem: Problem) -> int:
    return max(map(_length, problem.genes))


def _length(gene: GeneSpec) -> int:
    """Return the most residues of a leaf. A gap that is missing data counts as one."""
    return (
        len(gene.rows[0]) // gene.width if gene.rows and gene.ignores_gaps else max(gene.residues)
    )


def _shared_limits() -> Iterator[Limit]:
    yield Limit(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "this machine's memory")
    for size in memory_limits():
        yield Limit(size, "the limit of this job or container")


def _described(problem: Problem) -> str:
    return f"this run of {len(problem.taxa):,} sequences of up to {_longest(problem):,} residues"


def _refusal(what: str, needed: int, limit: Limit, advice: str) -> InputError:
    return InputError(
        f"{what} needs an estimated {_size(needed)} of memory, but {limit.source} is "
        f"{_size(limit.size)}. {advice}"
    )


def _size(size: int) -> str:
    return f"{size / _MB:.0f} MB" if size < 2048 * _MB else f"{size / 1024 / _MB:,.1f} GB"
