"""Every listed family of substitution models meets what the likelihood expects of it."""

import numpy as np
import pytest

from coalign.models.alphabet import DNA, PROTEIN
from coalign.models.codons import codon_alphabet
from coalign.models.substitution import SUBSTITUTION_FAMILIES
from coalign.models.substitution.model import SubstitutionModel

ALPHABETS = {"nucleotides": DNA, "proteins": PROTEIN, "codons": codon_alphabet(1)}
MODELS = [
    pytest.param(family, matrix + part, id=matrix + part)
    for family in SUBSTITUTION_FAMILIES
    for matrix in (*family.matrices, *family.synonyms)
    for part in ("", "+G3+I", *(f"+{own}" for own in family.own_parts))
    if not part or matrix in family.matrices[:2]
]


@pytest.mark.parametrize(("family", "text"), MODELS)
def test_a_model_is_reversible_and_has_a_mean_rate_of_one(family, text):
    alphabet = ALPHABETS[family.kind]
    model = SubstitutionModel(text, alphabet, np.arange(len(alphabet.letters)))
    values = {parameter.name: parameter.typical for parameter in model.parameters}
    mixture, (rates, weights) = model.mixture(values), model.rate_categories(values)
    assert model.name.family is family
    assert mixture.frequencies.shape == (model.name.components, len(alphabet.states))
    assert mixture.frequencies.sum(axis=1) == pytest.approx(1)
    assert mixture.exchangeabilities == pytest.approx(mixture.exchangeabilities.swapaxes(1, 2))
    assert len(rates) == model.classes
    assert (weights.sum(), rates @ weights) == pytest.approx((1, 1))
