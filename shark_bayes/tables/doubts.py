"""Why a column's numbers make it doubtful as an index or a catch, whatever it is called."""

import re

import numpy as np
import pandas as pd

from shark_bayes.tables import relations
from shark_bayes.tables.headers import read_header, unit_in

_CONVERSIONS = (1000, 2.20462, 2204.62)
#: Words that speak for a source of its own. One that is not listed costs a refusal, never a wrong fit.
_SOURCES = re.compile(
    r"survey|cpue|index|logbook|observer|line|gill|trawl|seine|\b(?:nets?|rec\w*nal|b?ll|gn)\b"
)
_PARTS = re.compile(r"disc|bycatch|dead|releas|unreported|iuu")


def estimate_doubt(values: pd.DataFrame, name: str) -> str | None:
    column, others, at = values[name], values.drop(columns=name), list(values).index(name)
    if relations.is_constant(column):
        return "is the same in every year"
    for other in values.columns[:at]:
        if read_header(other)[1:3] == read_header(name)[1:3] and _same_series(values, name, other):
            return f"is named like another form of '{other}'"
        if relations.multiple_of(column, values[other]):
            return f"is a multiple of '{other}'"
    if middle := relations.limits_about(column, others.iloc[:, max(at - 3, 0) : at + 3]):
        return f"looks like a limit of '{middle}'"
    for other in others:
        with np.errstate(all="ignore"):
            if relations.agree(np.exp(column.to_numpy()), others[other].to_numpy(), 0.02):
                return f"is the logarithm of '{other}'"
    if others.shape[1] > 1 and relations.agree(others.mean(axis=1).to_numpy(), column.to_numpy(), 0.01):
        return "is the mean of the other columns"
    for other in others:
        if relations.is_moving_average(column, others[other]):
            return f"is a moving average of '{other}'"
    return None


def companion_doubts(values: pd.DataFrame, bare: list[str]) -> dict[str, str]:
    """Those of the ``bare`` columns, which have no errors of their own, that seem to describe another."""
    found = {}
    for name in bare:
        at, column = list(values).index(name), values[name]
        near = list(reversed(values.columns[:at]))
        if relations.is_whole(column):  # sample sizes and codes may also stand before their index
            near += [
                other for other in values.columns[at + 1 : at + 2] if not relations.is_whole(values[other])
            ]
        for other in near:
            if other not in found and (reason := _companion_doubt(column, values[other])):
                found[name] = reason, _extends(name, other)
                break
    # Among many indices, a pair will look so by chance; a table that describes one describes most.
    usual = 5 * len(found) >= values.shape[1]
    return {name: reason for name, (reason, named) in found.items() if usual or named}


def _extends(name: str, other: str) -> bool:
    return set(read_header(other).words) < set(read_header(name).words)


def _companion_doubt(column: pd.Series, index: pd.Series) -> str | None:
    """What describes an index has just its years, which two sources seldom share; so look closer at those."""
    if column.count() < relations.FEWEST or not relations.same_years(column, index):
        return None
    header, own = read_header(str(column.name)), not _extends(str(column.name), str(index.name))
    # 'Raw CPUE' says that it is an index, but not that it is another.
    if not (own and _SOURCES.search(" ".join(header.stem))) and relations.shares_noise(column, index):
        return f"follows '{index.name}' too closely to be another source"
    if own and _SOURCES.search(" ".join(header.words)):
        return None
    if column.nunique() <= min(4, column.count() / 3) < index.nunique():
        return f"has only {column.nunique()} values, like a code"
    if 4 * relations.spread(column) < min(0.25, relations.spread(index)):
        return f"hardly varies beside '{index.name}', like a covariate"
    # A second index would share the trend of the first.
    if relations.correlation(column, index) > 0.5:
        return None
    if relations.like_cvs(column):
        return f"looks like the CVs of '{index.name}'"
    if relations.is_whole(column) and not relations.is_whole(index):
        return f"looks like the sample sizes of '{index.name}'"
    return None


def _same_series(values: pd.DataFrame, name: str, other: str) -> bool:
    """Of two columns with one stem. Bare 'cpue' and 'index' may well be two sources."""
    alike = relations.correlation(values[name], values[other]) > 0.9
    return relations.same_years(values[name], values[other]) and (alike or bool(read_header(name).stem))


def amount_doubt(values: pd.DataFrame, name: str, whole: bool) -> str | None:
    column, others = values[name], values.drop(columns=name)
    large = others.max(axis=None) > 100
    if relations.is_constant(column) and column.max() == 1:
        return "is 1 in every year"
    if large and column.count() >= relations.FEWEST and set(column.dropna()) == {0, 1}:
        return "is always 0 or 1, like a flag"
    small = column.max() <= 1 or (
        100 * column.max() < others.max(axis=None) and relations.spread(column) < 0.3
    )
    if whole and large and small and not relations.is_whole(column):
        return "holds fractions beside whole counts"
    if column.nunique() > 1 and relations.even_steps(column) and not others.apply(relations.even_steps).any():
        return "goes in even steps, like row numbers or dates"
    if others.shape[1] > 1 and column.nunique() >= relations.FEWEST:
        if relations.agree(others.mean(axis=1).to_numpy(), column.to_numpy(), 0.001):
            return "is the mean of the other columns"
        for other, shares in others.div(others.sum(axis=1), axis=0).items():
            if any(relations.agree(scale * shares.to_numpy(), column.to_numpy(), 0.02) for scale in (1, 100)):
                return f"is the share of '{other}' in the total"
    for other in values.columns[: list(values).index(name)]:
        namesake = read_header(other).stem == read_header(name).stem
        if namesake and unit_in(other) != unit_in(name) and ((column > 0) & (values[other] > 0)).any():
            return f"is named like '{other}' in another unit"
        # Discards are often worked out from landings, and are still removals.
        renamed = _extends(name, other) and not _PARTS.search(name.casefold())
        if renamed and relations.correlation(column, values[other]) > 0.98:
            return f"looks like another version of '{other}'"
        ratio = relations.multiple_of(column, values[other])
        if ratio and any(abs(max(ratio, 1 / ratio) / factor - 1) < 0.001 for factor in _CONVERSIONS):
            return f"looks like '{other}' in another unit"
    for other, series in (*others.items(), ("the other columns", others.sum(axis=1))):
        if relations.agree(series.cumsum().to_numpy(), column.to_numpy()):
            return f"is a running total of {other}"
    return None
