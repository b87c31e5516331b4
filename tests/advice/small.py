"""Short fits of small stocks, and their literal twins carried into the future."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from shark_bayes import load_stock
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.groups import constant_data, posterior_group
from shark_bayes.inference.settings import Settings
from shark_bayes.model import status
from shark_bayes.model.derived import derive
from shark_bayes.model.design import Design
from tests import literal
from tests.stocks import FORMS, merged, write_stock

#: Besides the shared forms: indices that run two years past the catch, and a closure in the last year.
OWN_FORMS = {
    "late_index": lambda catch: catch.loc[:2009],
    "closed": lambda catch: catch.mul(catch.index < 2011, axis=0),
}


@functools.cache
def small(form):
    """The years are 2000 to 2011, and the fleets line, net and trawl."""
    with tempfile.TemporaryDirectory() as name:
        path, table = write_stock(Path(name), **FORMS.get(form, {})), Path(name) / "catch.csv"
        if form in OWN_FORMS:
            OWN_FORMS[form](pd.read_csv(table, index_col="year").fillna(200)).to_csv(table)
        stock = load_stock(path)
    return assess(stock, Settings(chains=2, draws=20, tune=60), profile=False)


class Future:
    """One draw run month by month, with each year's effort found by a general root-finder."""

    def __init__(self, assessment, draw):
        self.stock = stock = assessment.stock
        self.p = p = {name: values[draw] for name, values in assessment.values.items()}
        self.population, self.f = literal.Population(stock, p), p["f_fleet"]
        self.current = self.f[-1]
        self.multipliers = np.array([self.population.multiplier(year) for year in range(2000, 2111)], float)

    def trying(self, f):
        """The results of next year under f, with catches in fish or kg."""
        year = {key: value[-1] for key, value in self.population.run([*self.f, f], self.multipliers).items()}
        return year | {"catch": year["catch"] * [literal.UNIT[fleet.unit] for fleet in self.stock.fleets]}

    def fish(self, f):
        year = self.trying(f)
        self.f = [*self.f, f]
        return year

    def effort_for(self, key, target, fixed=0.0, free=1.0):
        """The f that brings a result to its target by scaling the current effort of fleets ``free``."""

        def miss(scale):
            value = self.trying(fixed + scale * free * self.current)[key]
            return np.sum(value * free if key == "catch" else value) - target

        most = 0.95 / max(
            f / len(fleet.months) for f, fleet in zip(self.current, self.stock.fleets, strict=True)
        )
        return fixed + optimize.brentq(miss, 0, most, xtol=1e-12) * free * self.current


def variant(folder, *, earlier=False, draws=None, **changes):
    """The plain form's draws under a changed stock file, with no new fit.

    ``draws`` replaces parameters. With ``earlier``, it is stored as release 0.2 did: with a number wherever
    the search for the reference points ended, and no dead discards.
    """
    plain = small("plain")
    stock = load_stock(write_stock(folder, **merged(FORMS["plain"], changes)))
    design = Design(stock)
    with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
        if earlier:
            patch.setattr(status, "has_peak", lambda *_: True)
            patch.setattr(status, "proxy_exists", lambda *_: True)
        posterior = posterior_group(design, derive(design, plain.values | (draws or {})), chains=2)
    posterior = posterior.drop_vars(["msy_discards"] * earlier).assign_attrs(plain.attrs)
    return Assessment(plain.groups | {"posterior": posterior, "constant_data": constant_data(stock)})
