"""This module resolves the names in a gene's specification into models and encoded sequences."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..alphabet import ALPHABETS, Alphabet
from ..codons import CODON, STANDARD_CODE, codon_alphabet
from ..embedding.prior import Embedding
from ..errors import InputError, unknown_name
from ..indel import INDEL_MODELS
from ..indel.base import IndelModel
from ..indel.none import NO_INDELS
from ..indel.trained import BranchHMM
from ..indel.tree_hmm import TREE_HMM, check_size
from ..problem import BOTH_ENDS, GeneSpec
from ..substitution.model import SubstitutionModel


class GeneModel:
    """A gene's model is all of it that a chain never changes: its data and its two models."""

    def __init__(self, spec: GeneSpec, has_fixed_alignment: bool = False) -> None:
        self.name, self.alphabet = spec.name, alphabet_of(spec)
        self.has_fixed_alignment = has_fixed_alignment
        self.sequences = [self.alphabet.encode(sequence) for sequence in spec.sequences]
        self.missing_taxa = [leaf for leaf, sequence in enumerate(spec.sequences) if not sequence]
        """These taxa lack the gene."""
        self.partial = _unsequenced_ends(spec)
        """This has each taxon's unsequenced ends, or 0."""
        counts = np.bincount(np.concatenate(self.sequences), minlength=len(self.alphabet.letters))
        self.substitution = SubstitutionModel(
            spec.model, self.alphabet, counts, spec.matrix, spec.foreground
        )
        _check_foreground(spec, self.substitution)
        self.indel = _indel_model(spec)
        self.embedding = Embedding(spec.embedding, spec.residues) if spec.embedding else None
        self.rows = None
        if spec.rows:
            self.rows = np.array([[x != "-" for x in row[:: spec.width]] for row in spec.rows])
        present = len(self.sequences) - len(self.missing_taxa)
        self.mean_length = max(1.0, float(counts.sum() / max(1, present)))
        self.ignores_gaps = spec.ignores_gaps
        self._filled_rows = self._filled() if self.ignores_gaps else None

    @property
    def leaves(self) -> list[NDArray[np.uint8]]:
        """Return the residues at the history's leaves. A gap that is missing data is one too."""
        return self._filled_rows or self.sequences

    def drop_data(self) -> None:
        """Leave one unknown residue at each leaf, and give the indel parameters nothing to explain.

        The alignment that is recorded is then the fixed one, or has all its gaps at the end.
        """
        if self.rows is None:
            lengths = np.array(list(map(len, self.sequences)))
            self.rows = np.arange(lengths.max()) < lengths[:, None]
        self._filled_rows = list(np.full((len(self.sequences), 1), self.alphabet.unknown, np.uint8))
        self.indel = replace(NO_INDELS, parameters=self.indel.parameters, priors=self.indel.priors)
        self.has_fixed_alignment = self.ignores_gaps = True
        self.partial = np.zeros_like(self.partial)

    def _filled(self) -> list[NDArray[np.uint8]]:
        if self.rows is None or not self.has_fixed_alignment:
            raise InputError(
                "--indel none takes the gaps of a fixed alignment as missing data, and so can "
                "align nothing. Use it with `coalign run --fix-alignment`, or choose another."
            )
        codes = np.full(self.rows.shape, self.alphabet.unknown, np.uint8)
        codes[self.rows] = np.concatenate(self.sequences)
        return list(codes)


def alphabet_of(spec: GeneSpec) -> Alphabet:
    if spec.alphabet == CODON:
        return codon_alphabet(spec.code or STANDARD_CODE, spec.sequences)
    return ALPHABETS[spec.alphabet]


def _check_foreground(spec: GeneSpec, model: SubstitutionModel) -> None:
    if model.foreground and not spec.foreground:
        raise InputError(
            f"the branch-site model {spec.model} needs the clade that it tests. Name its "
            "sequences with `coalign run --foreground NAMES`."
        )
    if not set(spec.foreground) <= set(range(len(spec.sequences))):
        raise InputError(f"the foreground of {spec.name} is not among its taxa.")


def _unsequenced_ends(spec: GeneSpec) -> NDArray[np.int64]:
    if not spec.partial:
        return np.zeros(len(spec.sequences), np.int64)
    pairs = list(zip(spec.partial, spec.sequences, strict=False))
    if (
        len(spec.partial) != len(spec.sequences)
        or any(ends not in range(BOTH_ENDS + 1 if own else 1) for ends, own in pairs)
        or not any(own and not ends for ends, own in pairs)
        or spec.ignores_gaps
    ):
        raise InputError(
            f"the partial sequences of {spec.name} do not fit it. Each needs residues and an indel "
            "model, and one sequence must be complete."
        )
    return np.array(spec.partial, np.int64)


def _indel_model(spec: GeneSpec) -> IndelModel:
    if spec.branch_hmm is not None:
        return BranchHMM.read(spec.branch_hmm, spec.indel).model(spec.indel)
    if spec.ignores_gaps:
        return NO_INDELS
    if spec.indel.lower() == TREE_HMM.name:
        check_size(spec.residues)
        return TREE_HMM
    if spec.indel.lower() not in INDEL_MODELS:
        raise unknown_name("indel model", spec.indel, [*INDEL_MODELS, NO_INDELS.name])
    return INDEL_MODELS[spec.indel.lower()]
