"""A Stock Synthesis 3.30 control file, up to its options for reporting."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from shark_bayes.files import PathLike
from shark_bayes.importers.ss3 import control_fleets as fleets
from shark_bayes.importers.ss3.control_biology import Biology, read_biology, read_structure
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.parameters import Parameter, long_lines, read_variation
from shark_bayes.importers.ss3.text import Floats, Words
from shark_bayes.importers.ss3.weights import Weights, weights_beside

RICKER, BEVERTON_HOLT, CONSTANT, HOCKEY_STICK, CAPPED, SURVIVAL, SHEPHERD, RICKER_POWER, ALPHA_BETA = range(
    2, 11
)
#: Keys of ``Control.lambdas``, and of ``Control.adjustments``.
INDEX = 1
DISCARDS = 2
LENGTHS = 4
AGES = 5
CATCH = 8
RECRUITMENT = 10
PRIORS = 11
EQUILIBRIUM_CATCH = 9
BALLPARK = 17
STARTING_REGIME = 18


class Deviations(NamedTuple):
    method: int  # 0 for none
    first: int
    last: int
    phase: float
    early_first: int  # the same as ``first`` if there are no early ones
    early_phase: float
    late_phase: float  # of those after the main ones; 0 for the last phase
    #: The four years of the ramp of bias adjustment and its height, if they are given.
    bias_ramp: Floats | None
    cycle: list[Parameter]
    given: dict[int, float]

    @property
    def estimated(self) -> bool:
        return self.method > 0 and (
            self.phase > 0 or (self.early_first < self.first and self.early_phase > 0)
        )


class Recruitment(NamedTuple):
    function: int
    #: Whether a fished start lies on the curve; otherwise its recruitment is R0.
    starts_on_curve: bool
    log_r0: Parameter
    shape: list[Parameter]  # steepness, or z-fraction and beta, and so on
    sd: Parameter
    regime: Parameter
    rho: Parameter
    deviations: Deviations


@dataclass
class Control:
    biology: Biology
    weights: Weights | None
    recruitment: Recruitment
    fishing: fleets.Fishing
    catchability: dict[int, fleets.Catchability]
    by_length: dict[int, fleets.Pattern]
    by_age: dict[int, fleets.Pattern]
    composition_errors: list[Parameter]
    #: Those of every pattern and then the compositions' errors, as the file has them.
    selectivity_lines: list[Parameter]
    #: By kind and fleet: added to SEs for kinds 1 to 3, and multiplying sample sizes for 4 to 7.
    adjustments: dict[tuple[int, int], float]
    #: In the last phase, by component and fleet (0 for components that have none); 1 where absent.
    lambdas: dict[tuple[int, int], float]


def _designs(words: Words, data: Data) -> list[list[range]]:
    """The years of each block, in each design."""

    def block() -> range:
        first, last = (words.whole("a block's year", -9999, 99_999) for _ in range(2))
        return range(first, (data.years[-1] if last in (-1, -2) else last) + 1)

    count = words.whole("the number of block designs", 0, 1000)
    sizes = [words.whole("a number of blocks", 1, 1000) for _ in range(count)]
    return [[block() for _ in range(size)] for size in sizes]


def _deviations(words: Words) -> Deviations:
    method = words.whole("the method of recruitment deviations", 0, 4)
    first, last = (words.whole("a year of recruitment deviations", -9999, 99_999) for _ in range(2))
    phase = words.number("their phase")
    if not words.switch("the switch for their advanced options"):
        return Deviations(method, first, last, phase, first, -1, 0, None, [], {})
    options = words.numbers(12, "their advanced options")
    count = words.whole("the number that are given", 0, 10_000)
    early = int(options[0])
    cycle = long_lines(words, int(options[9]), "the recruitment cycle")
    given = {int(year): value for year, value in words.table(count, 2, "the deviations").tolist()}
    early = early if early > 0 else first + early
    return Deviations(method, first, last, phase, early, options[1], options[2], options[4:9], cycle, given)


def _recruitment(words: Words, designs: list[list[range]]) -> Recruitment:
    function = words.whole("the spawner-recruit function", RICKER, ALPHA_BETA)
    on_curve = words.numbers(2, "the spawner-recruit settings")[0] != 0
    count = 5 + (function in (HOCKEY_STICK, SURVIVAL, SHEPHERD, RICKER_POWER)) + 2 * (function == ALPHA_BETA)
    log_r0, *shape, sd, regime, rho = long_lines(words, count, "spawner-recruit parameters")
    read_variation(words, [log_r0, *shape, regime], designs)
    return Recruitment(function, on_curve, log_r0, shape, sd, regime, rho, _deviations(words))


def _lambdas(words: Words) -> dict[tuple[int, int], float]:
    last_phase, _ = words.numbers(2, "the last phase for lambdas, and the sd offset")
    return {
        (int(component), int(fleet) if component <= 9 or component in (15, 16) else 0): value
        for component, fleet, phase, value, _ in words.until_end(5, "the lambdas").tolist()
        if phase <= max(last_phase, 1)
    }


def read_control(path: PathLike, data: Data) -> Control:
    words = Words(path, "control")
    biology = read_structure(words, data)
    designs = _designs(words, data)
    words.numbers(6, "the settings for time-varying parameters")
    read_biology(words, data, biology, designs)
    weights = weights_beside(Path(path), data) if biology.empirical_weights else None
    recruitment = _recruitment(words, designs)
    fishing = fleets.read_fishing(words, data)
    catchability = fleets.read_catchability(words, designs)
    selectivity = fleets.read_selectivity(words, data, designs)
    words.number("the switch for tag parameters")
    long_lines(words, 0, "tag parameters")
    rows = words.until_end(3, "the variance adjustments")
    adjustments = {(int(kind), int(fleet)): value for kind, fleet, value in rows.tolist()}
    lambdas = _lambdas(words)
    return Control(biology, weights, recruitment, fishing, catchability, *selectivity, adjustments, lambdas)
