"""The stock file's schema. Docstrings here become the JSON Schema's descriptions."""
# ruff: noqa: F401

from shark_bayes.readers.spec.population import Demography, Ogive, Process, Selectivity, Sex
from shark_bayes.readers.spec.series import (
    Ages,
    Fleet,
    Gear,
    GearRules,
    Index,
    Lengths,
    Ramp,
    Samples,
    Survey,
)
from shark_bayes.readers.spec.stock_file import StockFile
from shark_bayes.readers.spec.values import (
    MAX_AGES,
    MAX_BINS,
    MAX_FLEETS,
    MAX_INDICES,
    MAX_SAMPLES,
    MAX_YEARS,
    Source,
)
