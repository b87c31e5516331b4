"""Which columns of a table by year are series, and which only describe one, by their headers.

A header that names something else is a doubt, which the caller refuses unless the user has said what the
column is. A header with two senses, such as 'quota' or 'SE', or an exact relation among the values, is only
a warning.
"""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from shark_bayes.tables import relations
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.headers import OTHER_QUANTITY, read_header, says, unit_in, words_of
from shark_bayes.tables.roles import ALTERNATIVES, is_unnamed
from shark_bayes.tables.series import MAX_ERROR, YearSeries

_SPREADS = ("cv", "log_se", "se", "sd", "variance")
_EFFORT = r"(?<!and )hooks|sets|tows|hauls|trips|days|hours|^(?:vessels|boats)$"
_ADMINISTRATIVE = r"quota|tac|acl|ofl|limit|usd|^(?:id|code|flag|lat|lon|eur|area|zone|season|sex)$"
#: By what a table is meant to hold: the words that name something else, and those that may.
_FOREIGN = {
    "index": rf"{OTHER_QUANTITY}|^(?:{_EFFORT}|(?:total )?catch(?:es)?|landings|weights?|wt|lambda)$",
    "catch": rf"{OTHER_QUANTITY}|cpue|ssb|abundance|catch rate",
    "effort": r"temperature|sst|salinity|cpue",
}
_SUSPECT = {
    "index": rf"{_ADMINISTRATIVE}|{_EFFORT}|catch(?:es)?|landings|removals|discards|(?:number|no) of",
    "catch": rf"{_ADMINISTRATIVE}|{_EFFORT}|index|rate|ratio|biomass|alive",
    "effort": rf"{_ADMINISTRATIVE}|catch(?:es)?|landings",
}


@dataclass
class Sorted:
    #: Each series, doubtful or not, with the columns that describe it by statistic.
    series: dict[str, dict[str, str]] = field(default_factory=dict)
    #: By column, what it is or looks like.
    aside: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)

    def notes(self, what: str, known: Collection[str | None] = ()) -> list[str]:
        left = [f"'{name}' ({reason})" for name, reason in self.aside.items() if name not in known]
        return [f"Not read as {what}: {', '.join(left)}."] if left else []


def _label(statistic: str | None) -> str:
    names = {"cv": "CV", "se": "standard error", "sd": "standard deviation", "log_se": "log-scale error"}
    names |= {"lower": "lower limit", "upper": "upper limit", "interval": "limit", "version": "variant"}
    return names.get(statistic or "", statistic or "")


def set_aside(table: YearSeries) -> dict[str, str]:
    """The columns that hold no measure of anything: row numbers, codes and nothing at all."""
    labels = {name: reason for name, reason in table.labels.items() if name in table.values}
    return labels | {str(name): "empty" for name, count in table.values.count().items() if not count}


def _owner(name: str, plain: list[str], order: list[str]) -> str | None:
    """The column that a statistic is of: its namesake, or the one that a bare 'CV' follows."""
    words, stem = read_header(name)[:2]
    if named := [
        other for other in plain if other != name and read_header(other).words in (words[:-1], words[1:])
    ]:
        return named[0]
    # Beside a series of two senses, such as 'Upper Bay', only a certain statistic can be its own.
    plain = [other for other in plain if name not in plain or not read_header(other).statistic]
    before = sorted(set(order[: order.index(name)]) & set(plain), key=order.index, reverse=True)
    namesakes = [other for other in (*before, *plain) if read_header(other).stem == stem]
    if stem and namesakes:
        return namesakes[0]
    return next(iter(before or plain), None) if _is_bare(name) else None


def _is_bare(name: str) -> bool:
    return all(map(str.isdecimal, read_header(name).stem))  # R numbers repeated names: CV, CV.1


def _is_region(table: YearSeries, name: str) -> bool:
    """Whether its 'SE' or 'N' stands beside other points of the compass."""
    header = read_header(name)
    points = {"se": {"ne", "nw", "sw"}, "n": {"s"}}.get(header.words[-1], set())
    return not header.certain and any(
        points & set(words_of(other)) and set(read_header(other).stem) - points == set(header.stem)
        for other in table.values
    )


def _could_be(table: YearSeries, name: str, owner: str) -> bool:
    """Whether the statistic's sense of a word is possible at all: a count of sets is whole, for example."""
    header = read_header(name)
    column = table.values[name]
    other = table.values[owner]
    if header.certain or header.statistic in _SPREADS or says("^(?:lower|upper|n|sets)$", name):
        return True
    if header.statistic in ("lower", "upper"):
        return not (column > other if header.statistic == "lower" else column < other).any()
    if header.statistic == "sample size":
        return not (column % 1 > 0).any() and (not says("n", name) or (other % 1 > 0).any())
    if header.stem and says("log", name):  # which may be a logbook
        return bool(relations.agree(np.exp(column.clip(upper=50).to_numpy()), other.to_numpy(), 0.02))
    return True


def _judge(found: Sorted, table: YearSeries, name: str, holds: str) -> None:
    """Add what the header of a series gives cause for: a doubt, a warning or nothing."""
    header = read_header(name)
    others = [other for other in found.series if other != name]
    namesakes = [other for other in others if read_header(other)[1:3] == (header.stem, None)]
    like = f"is named like {'an' if header.statistic == 'upper' else 'a'} {_label(header.statistic)}"
    is_rate = holds == "index" and ("/" in name or says("rates?|per|cpue|index|survey", name))
    is_country = holds != "index" and normal_name(name) == "cv"
    has_owner = namesakes or (len(others) == 1 and says("^(?:catch|landings)", others[0]))
    if others and table.named_by and says(ALTERNATIVES, table.named_by):
        found.doubts[name] = f"is one of several that differ in '{table.named_by}'"
    elif (
        others
        and holds == "index"
        and says("stratum|category|method|season|quarter|month", table.named_by or "")
    ):
        found.warnings[name] = f"is one of several that differ in '{table.named_by}'"
    elif says("^(?:log|ln)", name) and not header.stem and holds == "index":
        found.doubts[name] = "is named like a logarithm"
    elif not others and header.statistic not in _SPREADS:
        return
    elif (copied := re.fullmatch(r"(.+)\.\d", name)) and copied[1] in others:
        found.doubts[name] = f"is how R and pandas rename a second '{copied[1]}'"
    elif is_unnamed(name) and name != "X":
        found.warnings[name] = "has no name of its own"
    elif header.statistic and _is_region(table, name):
        return
    elif (header.certain and not is_country) or (header.statistic in _SPREADS and has_owner):
        found.doubts[name] = like
    elif not is_rate and (word := says(_FOREIGN[holds], name)):
        found.doubts[name] = f"is named like something else ('{word}')"
    elif header.statistic and (namesakes or not header.stem):
        found.warnings[name] = like
    elif not is_rate and (word := says(_SUSPECT[holds], name)):
        found.warnings[name] = f"is named like something else ('{word}')"
    elif twins := [c for c in namesakes if unit_in(c) != unit_in(name) and (unit_in(name) or not unit_in(c))]:
        found.warnings[name] = f"is named like '{twins[0]}' in another unit"


def add_doubts(found: Sorted, table: YearSeries, holds: str) -> Sorted:
    """``holds`` is 'index', 'catch' or 'effort'."""
    for name in found.series:
        _judge(found, table, name, holds)
    values = table.values[[name for name in found.series if name not in found.doubts]]
    # Relative effort is often drawn by hand, as lines and copies.
    for name in values if holds != "effort" else ():
        if reason := relations.relation(values, name):
            found.warnings[name] = reason
    return found


def sort_estimates(table: YearSeries) -> Sorted:
    """For a table of indices, in which each may come with errors, limits and sample sizes."""
    found = Sorted(aside=set_aside(table))
    columns = [name for name in table.values if name not in found.aside]
    if (stated := table.table.roles.get("cv", "")) in columns:
        return Sorted({name: {"cv": stated} for name in columns if name != stated}, found.aside)
    headers = {name: read_header(name) for name in columns}
    plain = [name for name in columns if not headers[name].statistic]
    # 'nmfs_se' with no 'nmfs' is a series, which may have a 'nmfs_se_cv'.
    plain += [n for n in columns if headers[n].statistic and not headers[n].certain and headers[n].stem]
    plain = plain or [name for name in columns if headers[name].statistic == "version"][-1:]
    owners = {}
    for name in columns:
        owner = _owner(name, plain, columns) if headers[name].statistic else None
        if owner is not None and not _is_region(table, name) and _could_be(table, name, owner):
            owners[name] = owner
    found.series = {name: {} for name in columns if name not in owners}
    if (index := table.find("index")) in found.series and table.find("cv") in owners:
        # As `standardize` and `combine` write it: one index, and its particulars.
        owners = {name: index for name in owners if not headers[name].stem}
        found.aside |= {name: "beside 'index' and 'cv'" for name in columns if name != index}
        found.series = {index: {}}
    bare = Counter(headers[name].statistic for name in owners if _is_bare(name))
    for name, owner in owners.items():
        statistic = str(headers[name].statistic)
        found.aside[name] = _label(statistic)
        # One bare 'CV' among several series could be of any of them, or of all.
        if owner in found.series and (not _is_bare(name) or bare[statistic] >= len(found.series)):
            taken = found.series[owner].get(statistic)
            if taken is None or normal_name(name) == statistic:
                found.series[owner][statistic] = name
    return found


def sort_amounts(table: YearSeries, skip: Collection[str | None] = ()) -> Sorted:
    """For a table of catch or effort, where a column set aside wrongly would be fishing lost."""
    found = Sorted(aside=set_aside(table))
    columns = [name for name in table.values if name not in found.aside and name not in skip]
    for name in columns:
        header = read_header(name)
        # A bare 'CV' with large values is Cabo Verde.
        if (
            header.statistic == "cv"
            and columns[1:]
            and (header.percent or table.values[name].max() <= MAX_ERROR)
        ):
            found.aside[name] = "CV"
        else:
            found.series[name] = {}
    return found
