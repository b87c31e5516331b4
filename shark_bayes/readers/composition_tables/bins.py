"""Bins of length or age as they are labelled: 60, X60, f60, 60-64, [60,65), <50, >150 or 150+."""

import re
from typing import NamedTuple

import numpy as np

_NUMBER = r"\d+(?:\.\d+)?"
_SEX = r"(?<![a-z])(?:(?P<female>f|fem|females?)|(?P<male>m|males?)|(?P<both>u|unsexed|unknown))(?![a-z])"
_BIN = re.compile(
    r"(?:(?:x|length|len|l|ages?|a|bin|size|fl|tl|pcl|lf|cm|n)[ _.]*){0,2}"
    r"(?P<below><=?|≤|under|below|less than|up to|lt|le)?(?P<above>>=?|≥|over|above|more than|gt|ge)?[ _]?"
    rf"[\[(]?(?P<edge>{_NUMBER})(?: ?(?:cm|mm))?(?: ?(?:[-–—,_]|to| (?=\d)) ?(?:{_NUMBER}|inf)?[\])]?)?"
    r"[ _]?(?:\+|\.|plus|(?:and|or|&) (?:over|up|above|more|older)"
    r"|(?P<less>(?:and|or|&) (?:under|below|less)))?"
    r"[ _]?\(?(?:cm|mm|m|in|inch|inches|\"|y|yrs?|years?)?\)? ?\+?"
)
# 'in' and 'm' are units only at the end or in brackets, and 'M' is a sex.
_UNITS = {
    "cm": r"(?i:cms?(?![a-z])|centimet)",
    "mm": r"(?i:mm(?![a-z])|millimet)",
    "in": r"(?i:inch|(?:ins?|\")[\s.+]*(?:$|[)\]]))",
    "m": r"(?i:met(?:re|er))|m[\s.+]*(?:$|[)\]])",
}


class Bin(NamedTuple):
    edge: float
    sex: str | None = None
    #: "below" or "above", for a bin written with < or >.
    open_end: str | None = None


def read_bin(label: str) -> Bin | None:
    text = label.lower().strip()
    text = re.sub(r"^x\.+(?=\d)", "", text)  # R's name for '>150'
    if text in ("yoy", "young of the year"):
        return Bin(0.0)
    if not re.search(r"[\[(]\d+,", text):
        text = re.sub(r"(?<=\d),(?=\d{1,2}\b)", ".", text)
    # An m after the number is metres, unless it is a capital.
    sex = None if re.fullmatch(r"[\d.,+-]+ ?m", label) else re.search(_SEX, text)
    found = _BIN.fullmatch(re.sub(r"\(\)", "", text.replace(sex[0], "", 1)).strip(" _.") if sex else text)
    if found is None:
        return None
    open_end = "below" if found["below"] or found["less"] else "above" if found["above"] else None
    return Bin(float(found["edge"]), sex.lastgroup if sex else None, open_end)


def lower_edges(bins: list[Bin]) -> tuple[np.ndarray, bool]:
    """Each bin's label as a number, and whether the open-ended bins show that the labels are middles."""
    labels = np.array([each.edge for each in bins])
    edges = labels.copy()
    closed = np.unique([each.edge for each in bins if not each.open_end])
    middles = False
    uppers = np.unique([each.edge for each in bins if each.open_end == "below"])
    if uppers.size > 1:  # '≤60', '≤80' and so on give upper edges
        lowers = dict(zip(uppers, [max(2 * uppers[0] - uppers[1], 0), *uppers[:-1]], strict=True))
        return np.array(
            [lowers[each.edge] if each.open_end == "below" else each.edge for each in bins]
        ), False
    for at, each in enumerate(bins):
        if not each.open_end or not closed.size:
            continue
        inward = closed if each.open_end == "below" else closed[::-1]
        width = abs(inward[0] - inward[1]) if closed.size > 1 else np.abs(labels - closed[0]).max() or 1.0
        step = -width if each.open_end == "below" else width
        gap = abs(each.edge - inward[0])
        # '<50' may stand before 50 or 51, and '>149' after 140 or 149.
        adjoins = gap <= 1 if each.open_end == "below" else gap == 0 or width - 1 <= gap < width
        halfway = bool(np.isclose(gap, width / 2)) and not (adjoins and gap % 1 == 0)
        if adjoins or halfway:
            edges[at] = max(inward[0] + step, 0)
        middles |= halfway
    return edges, middles


def length_unit(text: str) -> str | None:
    """The unit of length that a header, a title or a cell gives."""
    return next(
        (unit for unit, words in _UNITS.items() if re.search(rf"(?<![A-Za-z])(?:{words})", text)), None
    )
