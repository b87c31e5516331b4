"""Stock Synthesis's estimates of recruitment, as multiples of its spawner-recruit curve."""

import re

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.control import CONSTANT, Recruitment
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.results import Results

_DEVIATION = re.compile(r"(?:(?:Early|Main|Late)_(RecrDev|InitAge)|ForeRecr)_(\d+)$")


def estimated_deviations(results: Results, data: Data) -> pd.Series:
    """By year of birth. Those of the initial age structure belong to the years before the first."""
    values = {}
    for each in results.parameters:
        if (found := _DEVIATION.match(each.label)) and (each.estimated or each.value):
            year = data.years[0] - int(found[2]) if found[1] == "InitAge" else int(found[2])
            values[year] = each.value
    return pd.Series(values, dtype=float).dropna().sort_index()


def _bias_adjustment(recruitment: Recruitment, data: Data, years: pd.Index) -> np.ndarray:
    """The share of sigmaR^2 / 2 that is taken off log recruitment, in years that have a deviation."""
    ramp = recruitment.deviations.bias_ramp
    if ramp is None:
        first = data.years[0] - data.max_age
        ramp = np.array([first - 1000, first, recruitment.deviations.last, data.years.stop, 1])
    if recruitment.function == CONSTANT or ramp[4] == -3:
        return np.zeros(len(years))
    if ramp[4] < 0:  # the codes for a full adjustment in every year
        return np.ones(len(years))
    rising = np.interp(years, [ramp[0], max(ramp[1], ramp[0] + 0.5)], [0, 1])
    falling = np.interp(years, [ramp[2], max(ramp[3], ramp[2] + 0.5)], [1, 0])
    return ramp[4] * np.where(years <= ramp[1], rising, falling)


def deviation_multipliers(results: Results, recruitment: Recruitment, data: Data) -> pd.Series:
    """By year of birth, what the deviations and their bias adjustment multiply the curve by."""
    deviations = estimated_deviations(results, data)
    bias = _bias_adjustment(recruitment, data, deviations.index) * np.square(recruitment.sd.value) / 2
    return np.exp(deviations - bias)
