"""Which columns of a table by year are series, which only describe one, and which are in doubt.

A column is set aside when its name and its numbers agree that it is no series. When either only suggests
so, it is in doubt, and the caller refuses it unless the user has said what it is.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from shark_bayes.quantities import listing
from shark_bayes.tables import relations
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.doubts import amount_doubt, companion_doubts, estimate_doubt
from shark_bayes.tables.headers import read_header, words_of
from shark_bayes.tables.roles import is_unnamed
from shark_bayes.tables.series import MAX_ERROR, YearSeries

_SPREADS = ("cv", "log_se", "se", "sd", "variance")
_COVARIATES = r"temp|temperature|sst|salinity|lat|latitude|lon|longitude|price|revenue|usd|eur|quota|tac"
_COVARIATES += r"|acl|ofl|limit|id|code|flag"
_COVARIATES += r"|(?:mean|avg|average) (?:depth|length|weight|wt|size)|^(?:depth|length|month|age)(?: c?m)?$"
_EFFORT = r"effort|(?<!and )hooks|sets|tows|hauls|trips|days|hours|soak"
_EFFORT += r"|^(?:(?:n|no|number) (?:of )?)?(?:vessels|boats)$"
#: By what a table is meant to hold, the words of something else.
_FOREIGN = {
    "index": rf"{_COVARIATES}|{_EFFORT}|catch(?:es)?|landings|removals|discards"
    r"|(?:number|no) of|^(?:weights?|wt|lambda|exp)$",
    "catch": rf"{_COVARIATES}|{_EFFORT}|cpue|index|rate|ratio|biomass|ssb|abundance|cumulative",
    "effort": rf"{_COVARIATES}|cpue|catch(?:es)?|landings",
}


@dataclass
class Sorted:
    #: Each series, doubtful or not, with the columns that describe it by statistic.
    series: dict[str, dict[str, str]] = field(default_factory=dict)
    #: Each of these says what the column is or looks like, to follow "it".
    aside: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def notes(self, what: str, known: Collection[str | None] = ()) -> list[str]:
        left = [f"'{name}' ({reason})" for name, reason in self.aside.items() if name not in known]
        return [f"Not read as {what}: {', '.join(left)}."] if left else []


def _label(statistic: str | None) -> str:
    names = {"cv": "CV", "se": "standard error", "sd": "standard deviation", "log_se": "log-scale error"}
    names |= {"lower": "lower limit", "upper": "upper limit", "interval": "limit", "version": "variant"}
    return names.get(statistic or "", statistic or "")


def _a(statistic: str | None) -> str:
    label = _label(statistic)
    return f"{'an' if label[0] in 'aeiou' else 'a'} {label}"


def set_aside(table: YearSeries) -> dict[str, str]:
    """The columns that hold no measure of anything: row numbers, codes and nothing at all."""
    labels = {name: reason for name, reason in table.labels.items() if name in table.values}
    return labels | {name: "empty" for name in table.values if not table.values[name].count()}


def _start(table: YearSeries, skip: Collection[str | None]) -> tuple[Sorted, list[str]]:
    found = Sorted(aside=set_aside(table))
    return found, [name for name in table.values if name not in found.aside and name not in skip]


def _owner(name: str, plain: list[str], order: list[str]) -> str | None:
    """The column that a statistic is of: its namesake, or the one that a bare 'CV' follows."""
    words, stem = read_header(name)[:2]
    if named := [
        other for other in plain if other != name and read_header(other).words in (words[:-1], words[1:])
    ]:
        return named[0]
    # Beside a series of two senses, such as 'Upper Bay', only a certain statistic can be its own.
    plain = [other for other in plain if name not in plain or not read_header(other).statistic]
    before = [other for other in reversed(order[: order.index(name)]) if other in plain]
    namesakes = [other for other in (*before, *plain) if read_header(other).stem == stem]
    if stem and namesakes:
        return namesakes[0]
    if all(map(str.isdecimal, stem)):  # R numbers repeated names: CV, CV.1
        return next(iter(before or plain), None)
    return None


def _is_region(table: YearSeries, name: str) -> bool:
    """Whether its 'SE' or 'N' stands beside other points of the compass."""
    header = read_header(name)
    points = {"se": {"ne", "nw", "sw"}, "n": {"s"}}.get(header.words[-1], set())
    return not header.certain and any(
        points & set(words_of(other)) and set(read_header(other).stem) - points == set(header.stem)
        for other in table.values
    )


def _could_be(table: YearSeries, name: str, owner: str) -> bool:
    """Whether the numbers bear out a word of two senses, as in 'Lower Bay' or 'longline SE'."""
    column, other, header = table.values[name], table.values[owner], read_header(name)
    if not relations.same_years(column, other):
        return False
    if header.statistic in ("lower", "upper"):
        beyond = column > other if header.statistic == "lower" else column < other
        return not beyond.any() and relations.correlation(column, other) > 0.8
    if header.statistic in _SPREADS:
        return not _is_region(table, name) and (column.max() < 1 or not (column > other).any())
    if header.statistic == "sample size":
        return not (column % 1 > 0).any() and (other % 1 > 0).any()
    return relations.correlation(column, other) > 0.9


def _name_doubt(table: YearSeries, name: str, columns: list[str], holds: str) -> str | None:
    header, at = read_header(name), columns.index(name)
    if table.named_by and len(columns) > 1:
        return f"is one of several that differ in '{table.named_by}', which may be alternatives or parts"
    if header.words[:1] in (("log",), ("ln",)) and not header.stem:
        return "is named like a logarithm"
    if len(columns) == 1 and header.statistic not in _SPREADS:
        return None
    if is_unnamed(name) and name != "X":
        return "has no name of its own"
    if (copied := re.fullmatch(r"(.+)\.\d", name)) and copied[1] in columns:
        return f"is how R and pandas rename a second '{copied[1]}'"
    if header.statistic and (header.certain or not header.stem) and not _is_region(table, name):
        return f"is named like {_a(header.statistic)}"
    namesakes = [c for c in columns if c != name and read_header(c)[1:3] == (header.stem, None)]
    if namesakes and {"nominal", "scaled"} & set(header.words) and holds == "index":
        return f"is named like another form of '{namesakes[0]}'"
    near = columns[max(at - 2, 0) : at] if header.statistic in ("lower", "upper") else columns[:at][-1:]
    near += namesakes
    for other in near if header.statistic else ():
        related = not read_header(other).statistic and (holds == "index" or _kin(name, other))
        if related and _could_be(table, name, other):
            return f"looks like {_a(header.statistic)} of '{other}'"
    words = " ".join(header.words)
    if holds == "index" and re.search(r"\b(?:rates?|per|cpue|index|survey)\b|/", f"{words} {name}"):
        return None
    if found := re.search(rf"\b(?:{_FOREIGN[holds]})\b", words):
        return f"is named like something else ('{found[0]}')"
    return None


def _kin(name: str, other: str) -> bool:
    own, theirs = set(read_header(name).stem), set(read_header(other).stem)
    return own <= theirs or theirs <= own


def _add_doubts(found: Sorted, table: YearSeries, holds: str, *, whole: bool = False) -> None:
    columns = list(found.series)
    for name in columns:
        if reason := _name_doubt(table, name, columns, holds):
            found.doubts[name] = reason
    values = table.values[[name for name in columns if name not in found.doubts]]
    bare = [name for name in values if not found.series[name]]
    companions = companion_doubts(values, bare) if holds == "index" else {}
    for name in values if values.shape[1] > 1 else ():
        if relations.counts_rows(values[name]):
            reason = "goes in steps of one, like row numbers or years"
        elif holds == "effort":  # relative effort is often drawn by hand, as lines and copies
            reason = None
        elif parts := relations.summed_from(values[name], values.drop(columns=name)):
            reason = f"is the sum of {listing(parts)}"
        elif holds == "index":
            reason = estimate_doubt(values, name) or companions.get(name)
        else:
            reason = amount_doubt(values, name, whole)
        if reason:
            found.doubts[name] = reason


def sort_estimates(table: YearSeries, *, doubts: bool = True) -> Sorted:
    """For a table of indices, in which each may come with errors, limits and sample sizes."""
    found, columns = _start(table, ())
    headers = {name: read_header(name) for name in columns}
    plain = [name for name in columns if not headers[name].statistic]
    # 'nmfs_se' with no 'nmfs' is a series, which may have a 'nmfs_se_cv'.
    plain += [n for n in columns if n not in plain and not headers[n].certain and headers[n].stem]
    plain = plain or [name for name in columns if headers[name].statistic == "version"][-1:]
    owners = {}
    for name in columns:
        statistic, stem = headers[name].statistic, headers[name].stem
        owner = _owner(name, plain, columns) if statistic else None
        if owner is None or _is_region(table, name):
            continue
        sure = headers[name].certain or not stem or statistic in _SPREADS
        if statistic in ("lower", "upper"):
            gap = table.values[name] - table.values[owner]
            sure |= not (gap > 0 if statistic == "lower" else gap < 0).any()
        if sure or _could_be(table, name, owner):
            owners[name] = owner
    found.series = {name: {} for name in columns if name not in owners}
    if (index := table.find("index")) in found.series and table.find("cv") in owners:
        # As `standardize` and `combine` write it: one index, and its particulars.
        owners = {name: index for name in owners if not headers[name].stem}
        found.aside |= {name: "beside 'index' and 'cv'" for name in columns if name != index}
        found.series = {index: {}}
    for name, owner in owners.items():
        statistic = str(headers[name].statistic)
        found.aside[name] = _label(statistic)
        bare = [n for n in owners if headers[n].statistic == statistic and _is_bare(n)]
        # One bare 'CV' among several series could be of any of them, or of all.
        if owner in found.series and (name not in bare or len(bare) >= len(found.series)):
            taken = found.series[owner].get(statistic)
            if taken is None or normal_name(name) == statistic:
                found.series[owner][statistic] = name
    if doubts:
        _add_doubts(found, table, "index")
    return found


def _is_bare(name: str) -> bool:
    return all(map(str.isdecimal, read_header(name).stem))


def sort_amounts(
    table: YearSeries, holds: str, *, skip: Collection[str | None] = (), whole: bool = False
) -> Sorted:
    """For a table of ``catch`` or ``effort``, where a column set aside wrongly would be fishing lost.

    ``skip`` names columns that are already left out, and ``whole`` says that the amounts are counts.
    """
    found, columns = _start(table, skip)
    for name in columns:
        header = read_header(name)
        if header.statistic == "cv" and len(columns) > 1 and table.values[name].max() <= MAX_ERROR:
            found.aside[name] = "CV"
        else:
            found.series[name] = {}
    _add_doubts(found, table, holds, whole=whole)
    return found
