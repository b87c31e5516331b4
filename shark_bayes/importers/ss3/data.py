"""A Stock Synthesis 3.30 data file. Fleets are numbered from 1, and years are the file's own."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.errors import InputError
from shark_bayes.files import PathLike
from shark_bayes.importers.ss3.samples import MAX_BINS, Samples, read_length_bins, read_samples
from shark_bayes.importers.ss3.text import Floats, Words
from shark_bayes.population.lengths import midpoints
from shark_bayes.readers.spec import MAX_AGES, MAX_FLEETS, MAX_INDICES, MAX_YEARS

FISHERY = 1
BYCATCH = 2
SURVEY = 3
PREDATOR = 4
EQUILIBRIUM_YEAR = -999
#: The units of an index that measures F.
EFFORT = 2


@dataclass(frozen=True)
class Fleet:
    name: str
    kind: int
    whole_season: bool
    in_numbers: bool
    multiplied: bool
    index_units: int = 0
    #: -2 not fitted, -1 normal, 0 lognormal, 1 lognormal about the mean, or Student-t degrees of freedom.
    index_error: int = 0


class Discards(NamedTuple):
    settings: pd.DataFrame  # fleet, units (1 as the catch, 2 a fraction, 3 numbers), error
    points: pd.DataFrame  # year, month, fleet, value, se


@dataclass
class Data:
    years: range
    seasons: Floats  # the length of each, in years
    subseasons: int
    spawning_month: float  # 1 is the first of January
    sexes: int
    #: Whether the share of females scales spawning output, as it does unless the file has sexes = 1.
    counts_females: bool
    max_age: int
    areas: int
    fleets: dict[int, Fleet]
    catch: pd.DataFrame  # year, season, fleet, value, se
    indices: pd.DataFrame  # year, month, fleet, value, se
    discards: Discards
    mean_sizes: pd.DataFrame  # year, month, fleet, part, kind (1 length, 2 weight), value, cv
    #: Lower edges of the population's length bins, and of the first bin of the compositions.
    bins: Floats
    first_data_bin: float
    samples: Samples

    @property
    def ages(self) -> Floats:
        return np.arange(self.max_age + 1.0)

    @property
    def lengths(self) -> Floats:
        """The middle of each of the population's bins."""
        return midpoints(self.bins)

    @property
    def season_starts(self) -> Floats:
        return np.cumsum(self.seasons) - self.seasons

    def key_time(self, month: float) -> float:
        """The start of the subseason that holds a month: lengths at age are those of that time."""
        steps = np.repeat(self.seasons / self.subseasons, self.subseasons)
        starts = np.cumsum(steps) - steps
        return float(starts[starts <= max(month - 1, 0) / 12 + 1e-9][-1])

    @property
    def fished_at_start(self) -> list[tuple[int, int]]:
        """The season and fleet of each initial F, in the control file's order."""
        rows = self.catch[(self.catch["year"] == EQUILIBRIUM_YEAR) & (self.catch["value"] != 0)]
        count = self.seasons.size
        return sorted(
            {
                (season, int(fleet))
                for given, fleet in zip(rows["season"], rows["fleet"].abs(), strict=True)
                for season in ([int(min(given, count))] if given >= 1 else range(1, count + 1))
                if self.fleets[int(fleet)].kind <= BYCATCH
            }
        )


def _fleet(words: Words) -> Fleet:
    kind = words.whole("a fleet's type", FISHERY, 99)
    kind = kind if kind <= PREDATOR else SURVEY  # Stock Synthesis gives any other type no catch
    timing, _, units, multiplier = words.numbers(4, "a fleet's timing, area, units and multiplier")
    # Stock Synthesis truncates these two, so a catch's SE of 0.01 in the last column asks for no multiplier.
    return Fleet(words.word("a fleet's name"), kind, timing < 0, int(units) == 2, int(multiplier) > 0)


def _rows(words: Words, what: str, when: str, fleets: int, years: Collection[int]) -> pd.DataFrame:
    """Stock Synthesis ignores a row of no fleet, such as a placeholder, unless it is in these years."""
    rows = pd.DataFrame(words.until_end(5, what), columns=["year", when, "fleet", "value", "se"])
    has_fleet = rows["fleet"].abs().isin(range(1, fleets + 1))
    strays = rows[~has_fleet & rows["year"].isin(years)]
    if len(strays):
        year = strays["year"].iloc[0]
        raise words.error(
            f"Among {what}, which end here, a row for {year:g} is not of a fleet from 1 to {fleets}."
        )
    return rows[has_fleet].reset_index(drop=True)


def _discards(words: Words, fleets: int, years: range) -> Discards:
    count = words.whole("the number of fleets with discards", 0, fleets)
    settings = pd.DataFrame(words.table(count, 3, "the discards' units"), columns=["fleet", "units", "error"])
    none = pd.DataFrame(columns=["year", "month", "fleet", "value", "se"])
    return Discards(settings, _rows(words, "the discards", "month", fleets, years) if count else none)


def _mean_sizes(words: Words) -> pd.DataFrame:
    rows = np.zeros((0, 7))
    if words.switch("the switch for mean body size"):
        words.number("the degrees of freedom for mean body size")
        old = len(words.peek()) == 6  # early releases of 3.30 have only weights
        rows = words.until_end(7 - old, "the mean body sizes")
        rows = np.insert(rows, 4, 2, axis=1) if old else rows
    return pd.DataFrame(rows, columns=["year", "month", "fleet", "part", "kind", "value", "cv"])


def _population_bins(words: Words) -> Floats | None:
    method = words.whole("the method of length bins", 1, 3)
    if method == 3:
        return words.numbers(words.whole("the number of length bins", 2, MAX_BINS), "the length bins")
    if method == 1:
        return None
    width, least, most = words.numbers(3, "the width and range of the length bins").tolist()
    if not (width > 0 and 0 < (most - least) / width < MAX_BINS):
        raise words.error("This width and range give no usable length bins.")
    return least + width * np.arange(int((most - least) / width + 1e-9) + 1)


def read_data(path: PathLike) -> Data:
    words = Words(path, "data")
    first = words.whole("the first year", 0, 9999)
    last = words.whole("the last year", first + 1, first + MAX_YEARS - 1)
    years = range(first, last + 1)
    months = words.numbers(words.whole("the number of seasons", 1, 52), "the months in each season")
    if abs(months.sum() - 12) > 0.2 or months.min() <= 0:
        if first <= 1 and last <= 5:
            raise words.error("This begins as a control file does, and not with the years and seasons.")
        raise words.error(
            "The seasons do not add up to 12 months, so this model's years are not years.",
            "A model that counts quarters as years cannot be imported. Recast it with seasons.",
        )
    subseasons = words.whole("the number of subseasons", 1, 1000)
    spawning_month = float(np.clip(words.number("the spawning month"), 1, 12.99))
    if not (sexes := words.whole("the number of sexes", -1, 2)):
        raise words.error("0 cannot be the number of sexes.")
    max_age = words.whole("the plus group", 2, MAX_AGES)
    areas = words.whole("the number of areas", 1, 1000)
    count = words.whole("the number of fleets", 1, MAX_FLEETS + MAX_INDICES)
    fleets = {number: _fleet(words) for number in range(1, count + 1)}
    words.table(sum(f.kind == BYCATCH for f in fleets.values()), 6, "a bycatch fleet's settings")
    catch = _rows(words, "the catches", "season", count, [EQUILIBRIUM_YEAR, *years])
    for number, fleet in fleets.items():
        if len(row := words.line("the index settings")) not in (3, 4):
            raise words.error("Each fleet's index units and error type should be here.")
        fleets[number] = replace(fleet, index_units=int(row[1]), index_error=int(row[2]))
    indices = _rows(words, "the indices", "month", count, years)
    discards = _discards(words, count, years)
    mean_sizes = _mean_sizes(words)
    bins = _population_bins(words)
    lengths = read_length_bins(words, count)
    if bins is None:
        bins = lengths[0] if lengths else np.zeros(0)
    if bins.size < 2 or bins[0] < 0 or (np.diff(bins) <= 0).any():
        raise words.error("The length bins do not rise.")
    samples = Samples()
    try:
        read_samples(words, samples, lengths, count, abs(sexes), max_age)
    except InputError as error:  # the catches and indices stand without the samples
        samples.unread = f"{error.problems[0].place}: {error.problems[0].cause}"
    return Data(
        years=years,
        seasons=months / months.sum(),
        subseasons=subseasons,
        spawning_month=spawning_month,
        sexes=abs(sexes),
        counts_females=sexes != 1,
        max_age=max_age,
        areas=areas,
        fleets=fleets,
        catch=catch,
        indices=indices,
        discards=discards,
        mean_sizes=mean_sizes,
        bins=np.maximum(bins, 0.001),
        first_data_bin=float((lengths[0] if lengths else bins)[0]),
        samples=samples,
    )
