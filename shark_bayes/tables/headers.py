"""What a header says of its column: the statistic that it holds, whose that is, and the unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Tried in order, on a header's words joined by spaces.
_STATISTICS = {
    "cv": r"cvs?\d?|c v|coef\w* (?:of )?var\w*|rse|pse",
    "se": r"se|s e|sem|(?:log|ln)se|selog|(?:standard|std?) ?err(?:ors?)?",
    "sd": r"sd|s d|(?:log|ln)sd|sdlog|(?:standard|std?) ?dev(?:iations?)?|sigma",
    "variance": r"var|variance|errors?|err|uncertainty|precision",
    "lower": r"lower|low|lo|lwr|lc[lib]|l(?:ci)? ?9[05]|min|minimum|0?2 5|q ?0?(?:025|05)",
    "upper": r"upper|high|hi|upr|uc[lib]|u(?:ci)? ?9[05]|max|maximum|97 5|q ?0? ?(?:975|95)",
    "interval": r"ci|confidence|quantile|percentile",
    "share": r"proportion|prop|ppos|ppt|frequency|freq|percent|pct|share|positives?",
    "sample size": r"n(?:o|umber)? ?(?:of )?(?:sets|tows|hauls|stations)"
    r"|n|nobs|sets|samples?(?: size)?|stations|tows|hauls",
    "version": r"nominal|scaled|rescaled|normali[sz]ed|log|ln|fitted|pred(?:icted)?|"
    r"expected|smoothed|residuals?",
}
_FILLER = (
    r"of|for|the|in|log|ln|natural|percent|9[05]|ci|cl|conf|confidence|limit|bound|interval|positives?|obs"
)
#: Words for the value itself, which do not say whose it is.
_VALUE = r"index|cpue|est|estimate|value|data|mean|median|standardi[sz]ed|std|relative|abundance"
#: These also stand in the names of places and gears: Upper Bay, longline SE, gillnet log.
_DOUBLE_SENSE = re.compile(
    r"se|s e|sd|s d|var|lower|low|lo|upper|high|hi|min|max|ci|n|sets|tows|hauls|stations|share|samples?"
    r"|log|ln|nominal|scaled|rescaled|normali[sz]ed|positives?"
)
_UNITS = {
    "t": r"t|mt|tonnes?|(?:metric )?tons?|tonnage|tonnen|toneladas?|tonnellate",
    "kg": r"kgs?|kilos?|kilogram(?:me|o)?s?",
    "lb": r"lbs?|pounds",
    "numbers": r"numbers?|individuals|fish|counts?",
}
_THOUSANDS = r"thousands?|x? ?1 ?000 ?s?|000 ?s?"
#: Other multiples, and units that are one.
_MULTIPLES = {r"millions?|x? ?10 6": 10**6, rf"{_THOUSANDS}|x? ?10 3": 1000, r"hundreds|x ?100": 100}
_SHORTHAND = {r"kt": "thousand t", r"klbs?": "thousand lb", r"(mt|kg|lbs?)[dwgr]w": r"\1"}
_SHORTHAND |= {r"(?:catch|landings)(t|mt|kg|lbs?)": r"\1"}
_WEIGHTS = r"weight|wt|biomass|[dwg]w|cwt|grams?|peso|poids|gewicht"
#: Quantities that no fleet or index is named after.
OTHER_QUANTITY = (
    r"temp|temperature|sst|salinity|latitude|longitude|price|revenue|cumulative|effort|soak"
    r"|(?:mean|avg|average) (?:depth|length|weight|wt|size)|^(?:depth|length|month|quarter|age)(?: c?m)?$"
    r"|(?:n|no|num|number|1000|thousand) (?:of )?(?:hooks|sets|tows|hauls|trips|days|vessels|boats)"
)
#: When, where and by whom fish were taken or sampled, and what else is recorded of a fish or a sample.
_PARTICULARS = (
    r"date|day|month|mon|quarter|qtr|q|seas|season|semester|week|wave|period|time|area|region|zone|stratum"
    r"|subarea|state|port|site|station|location|lat|lon|long|depth|trip|set|haul|tow|cruise|vessel|boat|gear"
    r"|hook|hour|mesh|observer|sampler|reader|source|flag|country|id|code|tag|serial|specimen|record|row|sample"
    r"|weight|wt|kg|girth|maturity|mature|stage|clasper|comment|note|remark|ageerr|mean|median|total|sum|cpue"
    r"|usd|eur|quota|tac|acl|fleet|survey|iter|year|yr|rank|lambda"
)
_REMOVALS = (
    r"disc\w*|desc\w*|rejets?|dead|releas\w*|bycatch|land\w*|kept|retain\w*|catch\w*|removals|iuu|unreported"
)


class Header(NamedTuple):
    """``stem`` is what is left of the words without the statistic, the unit and the likes of 'index'."""

    words: tuple[str, ...]
    stem: tuple[str, ...]
    statistic: str | None
    #: Whether the statistic's word can mean nothing else.
    certain: bool

    @property
    def percent(self) -> bool:
        return "percent" in self.words or "pse" in self.words


class Unit(NamedTuple):
    name: str
    times: int = 1

    def __str__(self) -> str:
        return f"{self.times:,} {self.name}" if self.times > 1 else self.name


def words_of(text: str) -> list[str]:
    """'Survey.CV', 'Survey (CV)' and 'SurveyCV' have the same words."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    parted = re.sub(r"(?i)(?<=[a-z]{2})(?=cv$)", " ", parted)
    parted = re.sub(r"^X(?=[\d.])", "", parted)  # R's prefix to a name that starts with no letter
    return re.findall(r"[^\W_]+", parted.replace("%", " percent ").casefold())


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(rf"\b(?:{pattern})\b", text)


def says(pattern: str, name: str) -> str | None:
    """The first of a header's words that the pattern matches."""
    found = _find(pattern, " ".join(words_of(name)))
    return found[0] if found else None


def is_particular(name: str) -> bool:
    """Whether a header says that its column only describes its rows, and so holds no catch or bin."""
    return bool(read_header(name).statistic or says(rf"(?:{_PARTICULARS})s?|{OTHER_QUANTITY}", name))


def names_removals(name: str) -> bool:
    return bool(says(_REMOVALS, name)) and not read_header(name).statistic and not says("rate|per", name)


@lru_cache(maxsize=4096)
def read_header(name: str) -> Header:
    # A rate's denominator, as in 'n per 100 sets', and a count's '(n)' name no statistic.
    plain = re.sub(r"(?i)[(\[](?:n|no\.?|[^)\]]*(?:/|\bper\b)[^)\]]*)[)\]]", " ", name)
    words = words_of(plain)
    text = re.sub(r"\b(?:n )?per\b.*", "", " ".join(words))
    statistic = None
    certain = False
    for kind, pattern in _STATISTICS.items():
        # The first 'se' of 'nmfs_se_lower' is part of a name.
        if found := _find(rf"(?!se (?:se|sd|lower|upper|lcl|ucl|lci|uci|lwr|upr)\b)(?:{pattern})", text):
            statistic = kind
            certain = not _DOUBLE_SENSE.fullmatch(found[0])
            if kind in ("se", "sd") and re.search(r"\b(?:log|ln)(?:s[ed])?\b|\bs[ed]log\b", text):
                statistic = "log_se"
                certain = certain or bool(re.search(r"(?:log|ln) s[ed]\b", text))
            text = re.sub(rf"\b(?:{pattern}|{_FILLER})\b", " ", text)
            break
    text = re.sub(rf"\b(?:{_VALUE}|{_THOUSANDS}|{'|'.join(_UNITS.values())})\b", " ", text)
    return Header(tuple(words), tuple(text.split()), statistic, certain)


def unit_in(text: str) -> Unit | None:
    """The one unit of weight or number that a header, a title or a cell names."""
    words = re.sub(r"\bper\b.*|\bpounds? nets?\b", "", " ".join(words_of(text.replace("/", " per "))))
    words = re.sub(r"(?<=000)(?=[a-z]{2}|t)|^t(?= [a-z])", " ", words)
    for short, full in _SHORTHAND.items():
        words = re.sub(rf"\b{short}\b", full, words)
    named = [unit for unit, pattern in _UNITS.items() if _find(pattern, words)]
    # 'Fish trap' is a gear, and 'tonnes of fish' a weight.
    if "numbers" in named and not _find(r"numbers?|individuals|counts?|(?<![a-z] )fish$", words):
        named.remove("numbers")
    if re.search(r"(?i)[(\[](?:n|no\.?|#)[)\]]", text):
        named.append("numbers")
    times = next((times for pattern, times in _MULTIPLES.items() if _find(pattern, words)), 1)
    if times > 1 and set(named) <= {"numbers"}:
        return Unit("thousands") if times == 1000 else Unit("numbers", times)
    return Unit(named[0], times) if len(set(named)) == 1 else None


def hints_at_unit(name: str) -> bool:
    """Whether a header speaks of weight, or has in brackets after a bare 'Catch' what could be any unit."""
    bracketed = re.match(r"(?i)(?:total )?(?:catch(?:es)?|landings|removals) ?[(\[]", name)
    return bool(bracketed or _find(_WEIGHTS, " ".join(words_of(name))))
