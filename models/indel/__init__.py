"""The indel models have one file each, and are listed here."""

from .km03 import KM03
from .rs07 import RS07
from .tkf91 import TKF91
from .tkf92 import TKF92
from .two_class import TWO_CLASS

INDEL_MODELS = {model.name: model for model in (TKF91, TKF92, KM03, RS07, TWO_CLASS)}
