"""The part of a control file on settlement, mortality, growth and reproduction."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shark_bayes.importers.ss3.data import BYCATCH, PREDATOR, Data
from shark_bayes.importers.ss3.parameters import Parameter, long_lines, read_variation, short_lines
from shark_bayes.importers.ss3.text import Floats, Words

FEMALE = 0
MALE = 1
VON_BERTALANFFY = 1
RICHARDS = 2
CESSATION = 8
_PLATOONS = {3: [0.15, 0.7, 0.15], 5: [0.031, 0.237, 0.464, 0.237, 0.031]}
_REPRODUCTION = ["maturity_50", "maturity_slope", "eggs_a", "eggs_b"]


def _empty() -> Floats:
    return np.zeros(0)


class Settlement(NamedTuple):
    pattern: int  # of growth, from 0
    month: float
    area: int
    age: float


@dataclass
class Biology:
    empirical_weights: bool = False
    patterns: int = 1
    platoons: Floats = field(default_factory=lambda: np.ones(1))
    platoon_ratio: float = 1
    distribution_method: int = 4
    settlements: list[Settlement] = field(default_factory=list)
    m_type: int = 0
    #: Breakpoints or reference ages, by ``m_type``; and M as (sex, pattern, age) where it is given so.
    m_ages: Floats = field(default_factory=_empty)
    m_at_age: Floats = field(default_factory=_empty)
    growth_model: int = VON_BERTALANFFY
    growth_ages: tuple[float, float] = (0, 999)
    plus_group_decay: float = -998
    k_ages: Floats = field(default_factory=_empty)
    sd_added: float = 0
    cv_pattern: int = 0
    maturity_type: int = 1
    maturity_given: Floats = field(default_factory=_empty)  # (pattern, age or bin)
    first_mature: float = 0
    fecundity_type: int = 1
    hermaphrodite: bool = False
    offset_method: int = 1
    #: By sex and growth pattern, then by name, before any offsets are applied.
    lines: dict[tuple[int, int], dict[str, Parameter]] = field(default_factory=dict)
    distribution: list[Parameter] = field(default_factory=list)
    #: Those of sex change, cohort growth, movement, platoons and ageing error, in the file's order.
    other: list[Parameter] = field(default_factory=list)
    catch_multipliers: dict[int, Parameter] = field(default_factory=dict)
    female_shares: list[Parameter] = field(default_factory=list)
    seasonal: list[Parameter] = field(default_factory=list)
    #: Every line but the seasonal ones, as the file has them.
    in_order: list[Parameter] = field(default_factory=list)


def read_structure(words: Words, data: Data) -> Biology:
    found = Biology(words.switch("the switch for empirical weights"))
    found.patterns = words.whole("the number of growth patterns", 1, 100)
    if (count := words.whole("the number of platoons", 1, 5)) > 1:
        found.platoon_ratio = abs(words.number("the platoons' ratio"))
        shares = words.numbers(count, "the platoons' shares")
        shares = np.array(_PLATOONS.get(count, shares)) if shares[0] < 0 else shares
        found.platoons = shares / shares.sum()
    found.distribution_method = words.whole("the method of distributing recruits", 1, 4)
    words.number("the area of the spawner-recruit function")
    count = words.whole("the number of settlements", 1, 1000)
    words.number("the settlements' interaction")
    for _ in range(count):
        pattern = words.whole("a settlement's growth pattern", 1, found.patterns) - 1
        month = words.number("its month")
        area = words.whole("its area", 1, data.areas)
        found.settlements.append(
            Settlement(pattern, month, area, words.whole("its age", 0, data.max_age - 1))
        )
    if data.areas > 1 and (count := words.whole("the number of movements", 0, 10_000)):
        words.number("the first age that moves")
        words.table(count, 6, "the movements")
    return found


def _mortality(words: Words, data: Data, found: Biology) -> int:
    """Returns the number of M's parameters."""
    found.m_type = kind = words.whole("the type of natural mortality", 0, 6)
    if kind in (3, 4):
        shape = (data.sexes, found.patterns, data.max_age + 1)
        found.m_at_age = words.numbers(int(np.prod(shape)), "M at age").reshape(shape)
        return 0
    if kind == 5:
        return 6 if words.whole("the option for M by maturity", 1, 3) == 3 else 4
    count = words.whole("the number of M breakpoints", 1, 1000) if kind == 1 else {0: 0, 2: 1, 6: 2}[kind]
    found.m_ages = words.numbers(count, "the ages for M")
    return count if kind == 1 else 1


def _growth(words: Words, found: Biology) -> list[str]:
    """Returns the names of its parameters."""
    found.growth_model = model = words.whole("the growth model", 1, 8)
    if model in (6, 7):
        raise words.error(f"Stock Synthesis 3.30 has no growth model {model}.")
    young, old, found.plus_group_decay, _ = words.numbers(4, "the growth settings")
    found.growth_ages = (0, 999) if model == CESSATION else (young, old)
    if model in (3, 4, 5):
        found.k_ages = words.numbers(words.whole("the number of ages for K", 0, 1000), "the ages for K")
    found.sd_added = words.number("the sd added to lengths")
    found.cv_pattern = words.whole("the pattern of growth CVs", 0, 4)
    extra = ["shape"] if model in (RICHARDS, CESSATION) else [f"k_{n}" for n in range(found.k_ages.size)]
    return ["l1", "l2", "k", *extra, "cv_young", "cv_old"]


def _reproduction(words: Words, data: Data, found: Biology) -> None:
    found.maturity_type = kind = words.whole("the maturity option", 1, 6)
    size = {3: data.max_age + 1, 4: data.max_age + 1, 6: data.bins.size}.get(kind, 0)
    found.maturity_given = words.table(found.patterns, size, "the maturity vector")
    found.first_mature = words.number("the first mature age")
    found.fecundity_type = words.whole("the fecundity option", 1, 5)
    found.hermaphrodite = bool(words.whole("the hermaphroditism option", -1, 1))
    words.numbers(2 * found.hermaphrodite, "the settings for sex change")


def read_biology(words: Words, data: Data, found: Biology, designs: list[list[range]]) -> None:
    names = [f"m_{number}" for number in range(_mortality(words, data, found))]
    names += [*_growth(words, found), "weight_a", "weight_b"]
    _reproduction(words, data, found)
    found.offset_method = words.whole("the parameter offset method", 1, 3)
    multiplied = [n for n, fleet in data.fleets.items() if fleet.multiplied and fleet.kind <= BYCATCH]
    seasons = data.seasons.size
    predation = sum(f.kind == PREDATOR for f in data.fleets.values()) * (1 + seasons * (seasons > 1))
    timings = len({(place.month, place.age) for place in found.settlements})
    counts = {2: found.patterns + data.areas + timings, 3: len(found.settlements)}
    shares = counts.get(found.distribution_method, 0)
    sex_change = 3 * found.hermaphrodite
    head = found.patterns * (data.sexes * len(names) + len(_REPRODUCTION))
    tail = len(multiplied) + found.patterns + predation
    lines = long_lines(words, head + sex_change + shares + 1 + tail, "biology")
    read_variation(words, lines, designs)
    found.in_order = lines
    queue = iter(lines)
    for sex in range(data.sexes):
        for pattern in range(found.patterns):
            own = names + _REPRODUCTION * (sex == FEMALE)
            found.lines[sex, pattern] = {name: next(queue) for name in own}
    middle = lines[head:-tail]
    queue = iter(lines[-tail:])
    found.distribution = middle[sex_change : sex_change + shares]
    found.other = middle[:sex_change] + middle[sex_change + shares :]
    found.catch_multipliers = {number: next(queue) for number in multiplied}
    found.female_shares = [next(queue) for _ in range(found.patterns)]
    words.numbers(10, "the seasonal effects")
    found.seasonal = short_lines(words)
