"""A site model gives the classes of dN/dS in a codon model, and their proportions of the sites.

M1a and M2a are those of Wong et al. (2004), M7 and M8 those of Yang et al. (2000), and the
branch-site model is model A of Zhang et al. (2005).
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ..parameters import Number, Parameter, Proportions, Value
from .foreground import Branches, stem, whole_clade
from .mixture import Array

KINDS = PURIFYING, NEUTRAL, POSITIVE = "purifying", "neutral", "positive"
Values = Mapping[str, Value]
Classes = tuple[Array, Array]
"""`Classes` holds each class's dN/dS, and its proportion of the sites."""

_BETA_CLASSES = 10
_MEDIANS = (np.arange(_BETA_CLASSES) + 0.5) / _BETA_CLASSES
_OMEGA = Number("omega", "omega", typical=0.3)
_LOW = Number("omega_purifying", "omega_purifying", typical=0.1, high=1.0)
_HIGH = Number("omega_positive", "omega_positive", typical=3.0, low=1.0)
_BETA = Number("beta_p", "beta_p", typical=0.5), Number("beta_q", "beta_q", typical=1.5)
_POSITIVE_SHARE = Number("share_positive", "share_positive", typical=0.05, high=1.0)
_SHARES, _TYPICAL_SHARES = "site_classes", np.array([0.7, 0.25, 0.05])


class SiteModel(NamedTuple):
    parameters: tuple[Parameter, ...]
    kinds: tuple[str, ...]
    """`kinds` says what kind of selection each class stands for."""
    classes: Callable[[Values], Classes]
    foreground_classes: Callable[[Values], Classes] | None = None
    """`foreground_classes` take the place of `classes` on the `foreground` branches."""
    foreground: Branches | None = None


def _shares(count: int) -> Proportions:
    labels, typical = tuple(f"share_{kind}" for kind in KINDS[:count]), _TYPICAL_SHARES[:count]
    return Proportions(_SHARES, _SHARES, labels, typical / typical.sum())


def _one_ratio(values: Values) -> Classes:
    return np.array([values[_OMEGA.name]]), np.ones(1)


def _nearly_neutral(values: Values) -> Classes:
    return np.array([values[_LOW.name], 1.0]), values[_SHARES]


def _positive_selection(values: Values) -> Classes:
    return np.array([values[_LOW.name], 1.0, values[_HIGH.name]]), values[_SHARES]


def _beta(values: Values) -> Classes:
    """Return the medians of equally likely slices of a beta distribution, as PAML does."""
    p, q = (values[shape.name] for shape in _BETA)
    return betaincinv(p, q, _MEDIANS), np.full(_BETA_CLASSES, 1 / _BETA_CLASSES)


def _beta_and_omega(values: Values) -> Classes:
    (omegas, weights), share = _beta(values), values[_POSITIVE_SHARE.name]
    return np.append(omegas, values[_HIGH.name]), np.append(weights * (1 - share), share)


def _background(values: Values) -> Classes:
    """Return classes 0, 1, 2a and 2b. The last two divide their share as the first two do."""
    others, positive = np.split(values[_SHARES], [2])
    weights = np.append(others, positive * others / others.sum())
    return np.tile([values[_LOW.name], 1.0], 2), weights


def _foreground(values: Values) -> Classes:
    omegas, weights = _background(values)
    return np.append(omegas[:2], [values[_HIGH.name]] * 2), weights


ONE_RATIO = SiteModel((_OMEGA,), (), _one_ratio)
_BRANCH_SITE = SiteModel((_LOW, _HIGH, _shares(3)), (*KINDS, POSITIVE), _background, _foreground)
SITE_MODELS = {
    "M1a": SiteModel((_LOW, _shares(2)), KINDS[:2], _nearly_neutral),
    "M2a": SiteModel((_LOW, _HIGH, _shares(3)), KINDS, _positive_selection),
    "M7": SiteModel(_BETA, (PURIFYING,) * _BETA_CLASSES, _beta),
    "M8": SiteModel(
        (*_BETA, _HIGH, _POSITIVE_SHARE), (*(PURIFYING,) * _BETA_CLASSES, POSITIVE), _beta_and_omega
    ),
    "BS": _BRANCH_SITE._replace(foreground=stem),
    "BSclade": _BRANCH_SITE._replace(foreground=whole_clade),
}
