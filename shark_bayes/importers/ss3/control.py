"""A Stock Synthesis 3.30 control file.

Options are read by position. Parameters are found by the shape of their lines (14 numbers, or 7 for
those that make them vary), which spares counting the many kinds that are of no use here.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shark_bayes.files import PathLike
from shark_bayes.importers.ss3.data import PREDATOR, Data
from shark_bayes.importers.ss3.text import END_OF_LIST, Words

LONG, SHORT = 14, 7


class Unsupported(Exception):
    """A valid model that uses something which cannot be carried over; the text names it."""


class Line(NamedTuple):
    """A parameter."""

    low: float
    high: float
    value: float
    prior: float
    prior_sd: float
    prior_type: float
    phase: float
    varies: bool


class Pattern(NamedTuple):
    """How one fleet selects by length, or by age."""

    number: int
    discard: int
    male: int
    special: int


@dataclass
class Control:
    growth_patterns: int = 1
    #: Years from the January of age 0 to settlement, from which growth is timed.
    settlement: float = 0
    m_type: int = 0
    #: The ages that ``m_type`` refers to, and M at them.
    m_ages: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    m: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    growth_ages: tuple[float, float] = (0, 999)
    sd_added: float = 0
    cv_pattern: int = 0
    maturity_type: int = 1
    maturity_given: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    first_mature: float = 0
    fecundity_type: int = 1
    #: The first growth pattern's females, by name.
    female: dict[str, float] = field(default_factory=dict)
    female_share: float = 0.5
    recruitment_type: int = 3
    recruitment: list[Line] = field(default_factory=list)
    deviations: bool = False
    initial_f: list[float] = field(default_factory=list)
    #: Every fleet by length, then every fleet by age; and the parameters of them all.
    patterns: list[Pattern] = field(default_factory=list)
    selectivity: list[Line] = field(default_factory=list)
    added_se: dict[int, float] = field(default_factory=dict)
    index_lambdas: dict[int, float] = field(default_factory=dict)
    varies: bool = False


def _parameters(words: Words, control: Control, least: int, what: str) -> list[Line]:
    lines = [Line._make([*row[:SHORT], bool(row[7] or row[8] or row[12])]) for row in words.lines_of(LONG)]
    if len(lines) < least:
        words.line(what)
        raise words.error(f"{least} or more lines of {what} were expected, each of {LONG} numbers.")
    words.lines_of(SHORT)
    control.varies |= any(line.varies for line in lines)
    return lines


def _structure(words: Words, data: Data, control: Control) -> None:
    if words.whole("the switch for empirical weights", 0, 1):
        raise Unsupported("weights and fecundity from wtatage.ss")
    control.growth_patterns = words.whole("the number of growth patterns", 1, 100)
    if (platoons := words.whole("the number of platoons", 1, 5)) > 1:
        words.numbers(1 + platoons, "the platoons' shares")
    words.numbers(2, "the distribution of recruits")
    settlements = words.whole("the number of settlements", 1, 1000)
    _, _, month, _, age, *_ = words.numbers(1 + 4 * settlements, "the settlements")
    control.settlement = age + (month - 1) / 12
    if data.areas > 1 and (moves := words.whole("the number of movements", 0, 10_000)):
        words.numbers(1 + 6 * moves, "the movements")
    designs = words.whole("the number of block designs", 0, 1000)
    words.numbers(2 * sum(words.whole("a number of blocks", 1, 1000) for _ in range(designs)), "the blocks")
    words.numbers(6, "the settings for time-varying parameters")


def _mortality(words: Words, data: Data, control: Control) -> int:
    """Reads the options for M, and returns the number of its parameters."""
    control.m_type = kind = words.whole("the type of natural mortality", 0, 6)
    if kind == 5:
        raise Unsupported("natural mortality linked to maturity")
    if kind in (3, 4):
        control.m_ages = np.arange(data.max_age + 1.0)
        rows = control.growth_patterns * data.sexes
        control.m = words.numbers(rows * control.m_ages.size, "M at age")[: control.m_ages.size]
        return 0
    count = words.whole("the number of M breakpoints", 1, 1000) if kind == 1 else {0: 0, 2: 1, 6: 2}[kind]
    control.m_ages = words.numbers(count, "the ages for M")
    return count if kind == 1 else 1


def _biology(words: Words, data: Data, control: Control) -> None:
    m_count = _mortality(words, data, control)
    if (model := words.whole("the growth model", 1, 8)) > 2:
        raise Unsupported(f"growth model {model}")
    young, old, _, _, control.sd_added = words.numbers(5, "the growth settings")
    control.growth_ages, control.cv_pattern = (young, old), words.whole("the pattern of growth CVs", 0, 4)
    control.maturity_type = kind = words.whole("the maturity option", 1, 6)
    if kind == 5:
        raise Unsupported("fecundity from wtatage.ss")
    size = {3: data.max_age + 1, 4: data.max_age + 1, 6: data.bins.size}.get(kind, 0)
    control.maturity_given = words.numbers(size * control.growth_patterns, "the maturity vector")[:size]
    control.first_mature = words.number("the first mature age")
    control.fecundity_type = words.whole("the fecundity option", 1, 5)
    if words.whole("the hermaphroditism option", -1, 1):
        raise Unsupported("hermaphroditism")
    words.number("the parameter offset method")
    names = ["l1", "l2", "k", *["richards"] * (model == 2), "cv_young", "cv_old", "weight_a", "weight_b"]
    names += ["mature_50", "mature_slope", "eggs_a", "eggs_b"]
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets) * (1 + data.seasons * (data.seasons > 1))
    last = control.growth_patterns + predators
    values = [line.value for line in _parameters(words, control, m_count + len(names) + last, "biology")]
    control.m = np.array(values[:m_count]) if m_count else control.m
    control.female, control.female_share = dict(zip(names, values[m_count:], strict=False)), values[-last]
    words.numbers(10, "the seasonal effects")
    words.lines_of(SHORT)


def _fishing(words: Words, data: Data, control: Control) -> None:
    count, before_q = 2 * len(data.fleets), True
    while not all(len(words.peek(ahead)) == 4 for ahead in range(count)):
        row = words.line("the selectivity patterns, 4 numbers for each fleet by length and by age")
        before_q &= len(row) != LONG or not control.initial_f
        if len(row) == SHORT and before_q:
            control.initial_f.append(row[2])
        control.varies |= len(row) == LONG and bool(row[7] or row[8] or row[12])
    control.patterns = [Pattern(*map(int, words.line(""))) for _ in range(count)]
    control.selectivity = _parameters(words, control, 0, "selectivity")
    lambdas = []
    while words and not (len(row := words.line("")) == 5 and row[0] == END_OF_LIST):
        if len(row) == 3 and row[0] == 1:
            control.added_se[int(row[1])] = row[2]
        elif len(row) == 5 and row[0] == 1:
            lambdas.append(row)
    control.index_lambdas = {int(row[1]): row[3] for row in sorted(lambdas, key=lambda row: row[2])}


def read_control(path: PathLike, data: Data) -> Control:
    words, control = Words(path, "control"), Control()
    _structure(words, data, control)
    _biology(words, data, control)
    control.recruitment_type = words.whole("the spawner-recruit function", 1, 10)
    words.numbers(2, "the spawner-recruit settings")
    control.recruitment = _parameters(words, control, 5, "spawner-recruit parameters")
    method, _, _, phase = words.numbers(4, "the settings for recruitment deviations")
    control.deviations = bool(method > 0 and phase > 0)
    _fishing(words, data, control)
    return control
