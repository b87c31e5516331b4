"""Lists of the years in which each of several series has a state or an observation."""

from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Ints, ints


class Cells(NamedTuple):
    """Ordered by series and then by year."""

    series: Ints
    year: Ints  # counted from the first model year
    gap: Ints  # years since the series' previous cell; 0 for its first

    @property
    def size(self) -> int:
        return self.year.size

    @property
    def before(self) -> Ints:
        """Each cell's predecessor in its series, or itself."""
        return ints(np.arange(self.size) - (self.gap > 0))


def cells_of(present: object) -> Cells:
    """The true entries of a (series, year) mask."""
    series, year = np.nonzero(np.asarray(present, dtype=bool))
    return Cells(
        ints(series), ints(year), ints(np.diff(year, prepend=0) * (np.diff(series, prepend=-1) == 0))
    )
