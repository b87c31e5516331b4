"""The part of a control file on fishing mortality, catchability and selectivity."""

from dataclasses import dataclass, field

import numpy as np

from shark_bayes.importers.ss3.control_biology import FEMALE, MALE
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.parameters import Parameter, long_lines, read_variation, short_lines
from shark_bayes.importers.ss3.text import Floats, Words

HARVEST_RATES = 1
#: Parameters of the patterns whose number is fixed.
_COUNTS = {0: 0, 1: 2, 2: 6, 5: 2, 8: 8, 9: 6, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6}
_COUNTS |= {20: 6, 22: 4, 23: 6, 24: 6, 25: 3, 26: 3}


@dataclass
class Fishing:
    has_ballpark: bool
    method: int
    details: Floats  # rows of fleet, year, season, F, the catch's SE and phase
    #: By season and fleet; empty if the lines do not match the equilibrium catches.
    initial: dict[tuple[int, int], Parameter]
    initial_lines: list[Parameter]


@dataclass
class Catchability:
    #: 1 proportional, 2 mirrored, 3 a power, 4 mirrored with an offset, 5 an offset, 6 an offset and a power.
    link: int
    #: Worked out from the data, in place of the parameter.
    floats: bool
    q: Parameter  # its log, unless the errors are normal
    link_lines: list[Parameter]
    extra_sd: Parameter | None


@dataclass
class Pattern:
    """How one fleet selects by length, or by age."""

    number: int
    youngest: int
    #: 0 none, 1 retention, 2 and mortality, 3 all dead, 4 domed retention and mortality, or minus a fleet.
    discard: int
    #: 1 males and 2 females by a dog-leg from the other sex; 3 males and 4 females by offset parameters.
    sex_option: int
    special: int
    #: None if the file's lines could not be told apart.
    shape: list[Parameter] | None = None
    retention: list[Parameter] = field(default_factory=list)
    mortality: list[Parameter] = field(default_factory=list)
    offsets: list[Parameter] = field(default_factory=list)
    #: Whether it has yearly deviations by bin (2D AR1).
    deviations: bool = False

    @property
    def lines(self) -> list[Parameter]:
        return [*(self.shape or []), *self.retention, *self.mortality, *self.offsets]

    @property
    def offset_sex(self) -> int | None:
        """The sex whose parameters are offset from the other's."""
        return {3: MALE, 4: FEMALE}.get(self.sex_option)

    def counts(self, data: Data) -> list[int] | None:
        """Of its lines for shape, retention, discard mortality and the other sex."""
        special = abs(self.special)
        walk = special + 1 if special else data.max_age + 1
        by_sex = 2 + data.sexes * (1 + special)
        varying = {6: 2 + special, 43: 4 + special, 21: 2 * special, 27: 3 + 2 * special, 42: 5 + 2 * special}
        varying |= {14: data.max_age + 1, 17: walk, 41: 2 + walk, 44: by_sex, 45: by_sex}
        if (shape := (_COUNTS | varying).get(self.number)) is None:
            return None
        offsets = {0: 0, 1: 4, 2: 4}.get(self.sex_option, 3 if self.number == 1 else 5)
        return [shape, {1: 4, 2: 4, 4: 7}.get(self.discard, 0), 4 * (self.discard in (2, 4)), offsets]


def _until_negative(words: Words, width: int, what: str) -> tuple[Floats, float]:
    rows = []
    while (row := words.numbers(width, what))[0] >= 0:
        rows.append(row)
    return np.array(rows).reshape(-1, width), row[0]


def read_fishing(words: Words, data: Data) -> Fishing:
    _, ballpark_year = words.numbers(2, "the ballpark F and its year")
    method = words.whole("the F method", 1, 4)
    words.number("the greatest F")
    details = np.zeros((0, 6))
    if method == 2:
        words.numbers(2, "the starting F and its phase")
        details = words.table(max(words.whole("the number of detailed Fs", -1, 100_000), 0), 6, "the Fs")
    elif method > 2:
        ending = _until_negative(words, 3, "the fleets' F settings")[1] if method == 4 else 0
        words.number("the number of tuning steps for F")
        details = _until_negative(words, 6, "the detailed Fs")[0] if ending == -9998 else details
    lines = short_lines(words)
    places = data.fished_at_start
    initial = dict(zip(places, lines, strict=True)) if len(lines) == len(places) else {}
    return Fishing(ballpark_year > 0, method, details, initial, lines)


def read_catchability(words: Words, designs: list[list[range]]) -> dict[int, Catchability]:
    rows = {int(row[0]): row[1:] for row in words.until_end(6, "the settings for q")}
    extras = {fleet: {3: 1, 4: 1, 5: 1, 6: 2}.get(row[0], 0) for fleet, row in rows.items()}
    count = sum(1 + extras[fleet] + int(row[2] > 0) for fleet, row in rows.items())
    if len(lines := long_lines(words, count, "catchability")) > count:
        raise words.error(f"The settings for q need {count} lines, but {len(lines)} end here.")
    queue = iter(lines)
    found = {}
    for fleet in sorted(rows):
        link, _, extra_sd, _, floats = rows[fleet]
        q = next(queue)
        more = [next(queue) for _ in range(extras[fleet])]
        found[fleet] = Catchability(int(link), floats > 0, q, more, next(queue) if extra_sd > 0 else None)
    read_variation(words, [each.q for each in found.values()], designs)
    return found


def _pattern(words: Words) -> Pattern:
    code, discard, sex, special = (words.whole("a selectivity option", -1000, 30_000) for _ in range(4))
    return Pattern(code % 100, code // 100, discard, sex, special)


def read_selectivity(
    words: Words, data: Data, designs: list[list[range]]
) -> tuple[dict[int, Pattern], dict[int, Pattern], list[Parameter], list[Parameter]]:
    """The patterns by length and by age, the parameters of the compositions' likelihoods, and every line."""
    by_length, by_age = ({number: _pattern(words) for number in data.fleets} for _ in range(2))
    patterns = [*by_length.values(), *by_age.values()]
    lines = long_lines(words, 0, "selectivity")
    read_variation(words, lines, designs)
    counts = [pattern.counts(data) for pattern in patterns]
    spare = len(lines) - sum(sum(count) for count in counts if count)
    # With a line too few or too many, any fleet's might be another's.
    sound = spare == data.samples.error_parameters or (spare >= 0 and (None in counts or data.samples.unread))
    queue = iter(lines)
    for pattern, count in zip(patterns, counts, strict=True):
        if count is None or not sound:
            queue = iter([])
            break
        parts = [[next(queue) for _ in range(size)] for size in count]
        pattern.shape, pattern.retention, pattern.mortality, pattern.offsets = parts
    if words.switch("the switch for deviations in selectivity"):
        while (row := words.numbers(11, "the settings for deviations in selectivity"))[0] >= 0:
            if row[0] not in data.fleets:
                raise words.error(f"There is no fleet {row[0]:g}.")
            (by_length if row[7] == 1 else by_age)[int(row[0])].deviations = True
            short_lines(words)
    return by_length, by_age, list(queue), lines
