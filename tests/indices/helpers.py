import numpy as np

import shark_bayes as sb
from shark_bayes.indices import screening
from shark_bayes.indices.families import COUNTS
from shark_bayes.indices.sets import Roles, read_sets
from shark_bayes.tables.table import table_from_frame
from tests.indices.simulate import COLUMNS, TERMS


def classical(sets, **settings):
    return sb.standardize(
        sets, **{**COLUMNS, "terms": TERMS, "method": "classical", "select": "none", **settings}
    )


def submodels(sets, family, terms=TERMS, vessel=None, by_effort=False):
    roles = Roles("year", COLUMNS["catch"], COLUMNS["effort"], terms, [], {}, vessel)
    data = read_sets(table_from_frame(sets, "sets"), roles, counts=family in COUNTS, warnings=[])
    return screening.submodels(data, family, [], by_effort=by_effort)


def said(result, *words):
    """Whether one warning holds all these words."""
    return any(all(word in warning for word in words) for warning in result.warnings)


def covered(result, truth):
    """By year, whether the limits, taken back to the scale of the index, hold the true index."""
    table = result.table
    level = table["index"] / table.scaled
    return ((table.lcl * level <= truth["index"]) & (truth["index"] <= table.ucl * level)).to_numpy()


def log_correlation(a, b):
    both = a.dropna().index.intersection(b.dropna().index)
    return np.corrcoef(np.log(a[both]), np.log(b[both]))[0, 1]
