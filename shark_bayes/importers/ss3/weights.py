"""wtatage.ss: empirical weights and fecundity at age."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.text import Floats, Words

#: In place of a fleet's number.
FECUNDITY, MID_SEASON, START_OF_SEASON = -2, -1, 0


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

    def vary(self, years: range) -> bool:
        """Whether the females' mid-year weight or fecundity in any year is far from that in the first."""
        tables = [[self.at(year, fleet, 0) for year in years] for fleet in (FECUNDITY, MID_SEASON)]
        return any(
            not np.allclose(row, first, rtol=0.05)
            for first, *later in tables
            for row in later
            if first is not None and row is not None
        )


def weights_beside(control: Path, data: Data) -> Weights | None:
    paths = [control.with_name(name) for name in ("wtatage.ss", "wtatage.ss_new")]
    if (path := next((path for path in paths if path.is_file()), None)) is None:
        return None
    words = Words(path, "wtatage")
    oldest = words.whole("the oldest age", 1, 1000)
    rows = words.until_end(7 + oldest, "the weights", wrapped=True)
    return Weights(rows[:, :6], rows[:, 6:][:, np.minimum(np.arange(data.max_age + 1), oldest)])
