"""wtatage.ss: empirical weights and fecundity at age."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.text import Floats, Words

#: In place of a fleet's number.
FECUNDITY = -2
MID_SEASON = -1


@dataclass
class Weights:
    keys: Floats  # rows of year, season, sex, growth pattern, settlement and fleet
    values: Floats  # (row, age)

    def at(self, year: int, fleet: int, sex: int, pattern: int = 0, season: int = 1) -> Floats | None:
        """A negative year, and the last one given, fill later years; a negative season fills later fleets."""
        years, seasons, sexes, patterns, _, fleets = self.keys.T
        own = (fleets == fleet) | ((seasons < 0) & (fleets < fleet))
        own &= (sexes == sex + 1) & (patterns == pattern + 1) & (abs(seasons) == season)
        if not (earlier := np.flatnonzero(own & (abs(years) <= year))).size:
            return None
        covering = earlier[(years[earlier] == year) | (years[earlier] < 0)]
        return self.values[covering[-1] if covering.size else earlier[abs(years[earlier]).argmax()]]

    def differ(self, fleets: Iterable[int], years: range) -> list[int]:
        """The fleets whose females' weights are, in some year, far from those of the stock in mid-year."""
        return [
            fleet
            for fleet in fleets
            if any(
                own is not None and usual is not None and not np.allclose(own[1:], usual[1:], rtol=0.05)
                for own, usual in ((self.at(year, fleet, 0), self.at(year, MID_SEASON, 0)) for year in years)
            )
        ]


def weights_beside(control: Path, data: Data) -> Weights | None:
    paths = [control.with_name(name) for name in ("wtatage.ss", "wtatage.ss_new")]
    if (path := next((path for path in paths if path.is_file()), None)) is None:
        return None
    words = Words(path, "wtatage")
    oldest = words.whole("the oldest age", 1, 1000)
    rows = words.until_end(7 + oldest, "the weights", wrapped=True)
    return Weights(rows[:, :6], rows[:, 6:][:, np.minimum(np.arange(data.max_age + 1), oldest)])
