"""The stock file's schema. Docstrings here become the JSON Schema's descriptions."""

from shark_bayes.stock.spec.population import Demography, Ogive, Process, Selectivity, Sex
from shark_bayes.stock.spec.series import Ages, Fleet, Gear, GearRules, Index, Lengths, Ramp, Samples, Survey
from shark_bayes.stock.spec.values import (
    MAX_AGES,
    MAX_BINS,
    MAX_FLEETS,
    MAX_INDICES,
    MAX_SAMPLES,
    MAX_YEARS,
    Axis,
    CatchUnit,
    EffortProcess,
    Historic,
    Source,
    Weighting,
)
from shark_bayes.stock.spec.whole import StockFile

__all__ = [
    "MAX_AGES",
    "MAX_BINS",
    "MAX_FLEETS",
    "MAX_INDICES",
    "MAX_SAMPLES",
    "MAX_YEARS",
    "Ages",
    "Axis",
    "CatchUnit",
    "Demography",
    "EffortProcess",
    "Fleet",
    "Gear",
    "GearRules",
    "Historic",
    "Index",
    "Lengths",
    "Ogive",
    "Process",
    "Ramp",
    "Samples",
    "Selectivity",
    "Sex",
    "Source",
    "StockFile",
    "Survey",
    "Weighting",
]
