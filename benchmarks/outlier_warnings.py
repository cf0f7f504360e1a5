"""Measure how often the outlier warnings are wrong, and how often they find a planted outlier.

python benchmarks/outlier_warnings.py FAMILY.fasta...
"""

import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np
from Bio.Seq import reverse_complement

from coalign.runs.formats.sequences import Family, read_family
from coalign.runs.inputs.outliers import find_outliers

PLANTINGS = 3


def outcomes(family: Family, random: np.random.Generator) -> Iterator[tuple[str, bool]]:
    rows, alphabet = family.sequences, family.alphabet
    found = find_outliers(rows, alphabet)
    yield "families warned of", any(found)
    for index in range(len(rows)):
        yield "sequences warned of", index in found.reversed + found.unrelated
    for index in random.integers(len(rows), size=PLANTINGS).tolist():
        planted = list(rows)
        planted[index] = "".join(random.permutation(list(rows[index])))
        yield "shuffled and found", index in find_outliers(planted, alphabet).unrelated
        pair = [*planted, _mutated(planted[index], random)]
        strangers = find_outliers(pair, alphabet).unrelated
        yield "pair of strangers found", {index, len(rows)} <= set(strangers)
        if alphabet.name != "protein":
            planted[index] = reverse_complement(rows[index])
            yield "reversed and found", index in find_outliers(planted, alphabet).reversed


def _mutated(row: str, random: np.random.Generator) -> str:
    letters = np.array(list(row))
    return "".join(np.where(random.random(len(row)) < 0.15, random.permutation(letters), letters))


def main(paths: list[str]) -> None:
    random = np.random.default_rng(0)
    families = (read_family(path, None, print) for path in paths)
    counts = Counter(outcome for family in families for outcome in outcomes(family, random))
    for name in dict.fromkeys(name for name, _ in counts):
        print(f"{name}: {counts[name, True]} of {counts[name, True] + counts[name, False]}")


if __name__ == "__main__":
    main(sys.argv[1:])
