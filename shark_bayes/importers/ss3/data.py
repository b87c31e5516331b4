"""A Stock Synthesis 3.30 data file, as far as its length bins."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.files import PathLike
from shark_bayes.importers.ss3.text import Words
from shark_bayes.stock.spec import MAX_AGES, MAX_FLEETS, MAX_INDICES
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM_YEAR = -999
MAX_BINS = 2000


class Fleet(NamedTuple):
    kind: int
    whole_season: bool
    in_numbers: bool
    multiplied: bool
    name: str


@dataclass
class Data:
    years: range
    seasons: int
    spawning_month: float  # 1 is the first of January
    sexes: int
    max_age: int
    areas: int
    fleets: list[Fleet]
    catch: pd.DataFrame  # year, season, fleet, value, se
    index_units: dict[int, int]
    index_errors: dict[int, int]
    indices: pd.DataFrame  # year, month, fleet, value, se
    discards: bool
    #: Lower edges of the population's length bins, and of the first bin of the compositions.
    bins: NDArray[np.float64]
    first_data_bin: float


def _fleet(words: Words) -> Fleet:
    kind = words.whole("a fleet's type", FISHERY, PREDATOR)
    timing, _, units, multiplier = words.numbers(4, "a fleet's timing, area, units and multiplier")
    return Fleet(kind, timing < 0, units == 2, multiplier > 0, words.word("a fleet's name"))


def _rows(words: Words, what: str, when: str, fleets: int) -> pd.DataFrame:
    rows = pd.DataFrame(words.until_end(5, what), columns=["year", when, "fleet", "value", "se"])
    if not rows["fleet"].abs().isin(range(1, fleets + 1)).all():
        raise words.error(f"A row of {what}, which end here, is not of a fleet from 1 to {fleets}.")
    return rows


def _bins(words: Words, fleets: int) -> tuple[NDArray[np.float64], float]:
    method, bins = words.whole("the method of length bins", 1, 3), np.zeros(0)
    if method == 2:
        width, least, most = words.numbers(3, "the width and range of the length bins")
        if not (width > 0 and 0 < (most - least) / width < MAX_BINS):
            raise words.error("This width and range give no usable length bins.")
        bins = np.arange(least, most + width / 2, width)
    elif method == 3:
        bins = words.numbers(words.whole("the number of length bins", 2, MAX_BINS), "the length bins")
    data_bins = bins
    if layout := words.whole("the switch for length compositions", 0, 2):
        if layout == 2:
            words.until_end(1, "the composition settings")
        for _ in range(fleets if layout == 1 else 0):
            words.line("the composition settings")
        data_bins = words.numbers(words.whole("the number of length bins", 1, MAX_BINS), "the length bins")
    bins = data_bins if method == 1 else bins
    if bins.size < 2 or bins[0] < 0 or (np.diff(bins) <= 0).any():
        raise words.error("The length bins do not rise.")
    return bins, float(data_bins[0])


def read_data(path: PathLike) -> Data:
    words = Words(path, "data")
    first = words.whole("the first year", FIRST_YEAR, LAST_YEAR)
    last = words.whole("the last year", first, LAST_YEAR)
    seasons = words.whole("the number of seasons", 1, 52)
    if abs(words.numbers(seasons, "the months in each season").sum() - 12) > 0.2:
        raise words.error("The seasons do not add up to 12 months, so this model's years are not years.")
    words.number("the number of subseasons")
    spawning_month = float(np.clip(words.number("the spawning month"), 1, 12.99))
    sexes = abs(words.whole("the number of sexes", -1, 2))
    max_age = words.whole("the plus group", 2, MAX_AGES)
    areas = words.whole("the number of areas", 1, 1000)
    fleets = [_fleet(words) for _ in range(words.whole("the number of fleets", 1, MAX_FLEETS + MAX_INDICES))]
    words.numbers(6 * sum(fleet.kind == BYCATCH for fleet in fleets), "a bycatch fleet's settings")
    catch = _rows(words, "the catches", "season", len(fleets))
    units, errors = {}, {}
    for number in range(1, len(fleets) + 1):
        if len(row := words.line("the index settings")) not in (3, 4):
            raise words.error("Each fleet's index units and error type should be here.")
        units[number], errors[number] = int(row[1]), int(row[2])
    indices = _rows(words, "the indices", "month", len(fleets))
    if discards := words.whole("the number of fleets with discards", 0, len(fleets)):
        words.until_end(1, "the discards")
    if words.whole("the switch for mean body size", 0, 1):
        words.until_end(1, "the mean body sizes")
    return Data(
        range(first, last + 1),
        seasons,
        spawning_month,
        sexes,
        max_age,
        areas,
        fleets,
        catch,
        units,
        errors,
        indices,
        discards > 0,
        *_bins(words, len(fleets)),
    )
