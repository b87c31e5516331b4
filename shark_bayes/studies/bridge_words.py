"""What differs between two stocks, in words."""

from collections.abc import Sequence

import numpy as np

from shark_bayes.diagnostics.stock_size import together
from shark_bayes.quantities import listing
from shark_bayes.readers.reading import year_spans
from shark_bayes.stock.resolved import Biology, Record, Series, Stock
from shark_bayes.studies.provenance import changed_fields

_SERIES = {"fleets": "fleet", "indices": "index", "surveys": "survey"}
#: The fields of a stock, its biology and its series, where the name alone would not tell a reader.
_WORDS = {
    "omega": "weights",
    "known_cv": "CVs",
    "m_level": "M",
    "m_shape": "M at age",
    "pups": "fecundity",
    "relative_fecundity": "fecundity",
    "weight": "weight at age",
    "length": "length at age",
    "key_length": "the age-length key",
    "key_sd": "the age-length key",
    "key_exponent": "the age-length key",
    "length_edges": "the bins of length",
    "catch_free": "the form of the model",
    "blocks": "selectivity",
    "q": "catchability",
    "r0": "the prior for R0",
    "cv": "the overall CV",
    "recruitment": "recruitment deviations",
    "productivity_measure": "productivity",
    "initial_fishing": "initial F",
    "start_on_curve": "the starting stock's recruits",
    "f_hist": "historic F",
    "hist_selectivity": "the selectivity of historic F",
    "spr_proxy": "the SPR proxy",
    "msst": "the overfished threshold (MSST)",
    "multipliers": "catch multipliers",
    "residual_rho": "correlation of errors",
    "zero_sum_span": "the years whose deviations sum to zero",
    "yield_in": "the unit of yield",
    "yield_of": "what yield counts",
    "historic": "form of historic effort",
    "months": "season",
    "level": "effort process",
    "effort": "effort process",
    "process": "effort process",
}


def _in_words(fields: Sequence[str]) -> str:
    return together(list(dict.fromkeys(_WORDS.get(name, name.replace("_", " ")) for name in fields)))


def _cut(record: Record, kept: np.ndarray) -> Record:
    """With each array by year, or by age, cut to the ``kept`` ones."""
    arrays = {name: each for name, each in record if isinstance(each, np.ndarray)}
    unrelated = ("growth", "length_edges")
    return record.replace(**{name: each[kept] for name, each in arrays.items() if name not in unrelated})


def _changes_in(earlier: Series, later: Series, before: Stock, after: Stock) -> list[str]:
    """Within the years that both stocks have."""
    had = before.years[np.isfinite(earlier.values)]
    has = after.years[np.isfinite(later.values)]
    shared = np.intersect1d(before.years, after.years)
    both = np.intersect1d(had, has)
    changes = []
    if (added := np.setdiff1d(np.intersect1d(has, shared), had)).size:
        changes.append(f"points are added in {year_spans(added)}")
    if (dropped := np.setdiff1d(np.intersect1d(had, shared), has)).size:
        changes.append(f"points are dropped in {year_spans(dropped)}")
    fields = changed_fields(
        _cut(earlier, np.isin(before.years, both)), _cut(later, np.isin(after.years, both))
    )
    return changes + [f"new {_in_words(fields)}"] * bool(fields)


def _series_changes(field: str, before: Stock, after: Stock) -> list[str]:
    kind = _SERIES[field]
    earlier = {each.name: each for each in getattr(before, field)}
    later = {each.name: each for each in getattr(after, field)}
    changes = [f"{kind} {name} is added" for name in later if name not in earlier]
    changes += [f"{kind} {name} is dropped" for name in earlier if name not in later]
    by_change: dict[str, list[str]] = {}
    for name in later:
        for change in _changes_in(earlier[name], later[name], before, after) if name in earlier else []:
            by_change.setdefault(change, []).append(name)
    return changes + [f"{change} for {listing(names)}" for change, names in by_change.items()]


def _ages(biology: Biology) -> str:
    return f"{biology.first_age}-{biology.ages[-1]}+"


def _biology_changes(before: Biology, after: Biology) -> list[str]:
    fields = changed_fields(
        _cut(before, np.isin(before.ages, after.ages)), _cut(after, np.isin(after.ages, before.ages))
    )
    changes = [f"the ages change from {_ages(before)} to {_ages(after)}"] * (_ages(before) != _ages(after))
    return changes + [f"changes in {_in_words(fields)}"] * bool(fields)


def description(before: Stock, after: Stock) -> str:
    """It is read from the two stocks, so it names whatever had to change along with a step's own subject."""
    fields = changed_fields(before, after)
    years = [name for name in fields if name in ("first_year", "last_year")]
    parts = [
        f"the {_in_words([name])} moves from {getattr(before, name)} to {getattr(after, name)}"
        for name in years
    ]
    for field in _SERIES:
        parts += _series_changes(field, before, after)
    parts += _biology_changes(before.biology, after.biology)
    # A curve is evaluated anew on other ages or lengths, which is no change in the curve.
    ignored = {"axis", "keyed"} if "biology" in fields else set()
    shared = [name for name in after.curves if name in before.curves]
    if curves := [n for n in shared if set(changed_fields(before.curves[n], after.curves[n])) - ignored]:
        parts.append(f"changes in the selectivity curve {listing(curves)}")
    others = [name for name in fields if name not in (*years, *_SERIES, "biology", "curves", "tables")]
    others += [
        name for name in before.tables | after.tables if before.tables.get(name) != after.tables.get(name)
    ]
    if others:
        parts.append(f"changes in {_in_words(others)}")
    text = "; ".join(parts) or "a minor setting of the fleets or indices changes, such as their order"
    return f"{text[0].upper()}{text[1:]}."
