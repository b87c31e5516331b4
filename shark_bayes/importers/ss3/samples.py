"""The second half of a data file: compositions, sizes at age, and what is only passed over."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.text import Floats, Words

MAX_BINS = 2000
MANY = 1_000_000
#: ``error`` is 0 for the multinomial, 1 or 2 for a Dirichlet-multinomial, and 3 for the Tweedie;
#: ``parameter`` counts from 1 in ``Control.composition_errors``.
SETTINGS = ["tail", "constant", "combine_sexes", "compress_bins", "error", "parameter", "least_size"]
#: ``sex`` is 0 combined, 1 females, 2 males, 3 both; ``part`` is 0 all, 1 discarded, 2 retained.
#: A row with a negative fleet, or outside the years, is not fitted; a negative month marks a super-period.
SAMPLE = ["year", "month", "fleet", "sex", "part"]


@dataclass
class Compositions:
    bins: Floats  # lower edges
    samples: pd.DataFrame  # SAMPLE and size; for ages also ageing_error, shortest and longest
    values: Floats  # (sample, sex, bin), as given
    settings: pd.DataFrame  # SETTINGS; for lengths and ages also fleet, and for lengths part


@dataclass
class Samples:
    lengths: Compositions | None = None
    ages: Compositions | None = None
    #: (definition, mean or sd, true age). A mean of -1 is the age + 0.5; a negative sd is parametric.
    ageing_error: Floats = field(default_factory=lambda: np.zeros((0, 2, 0)))
    #: An age sample's shortest and longest are 1 population bins, 2 data bins or 3 lengths.
    length_range_method: int = 1
    #: The values are the mean sizes of each sex, then the numbers measured of each.
    size_at_age: Compositions | None = None
    #: Generalised size frequencies, one for each method; their settings add units, scale and shortest.
    sizes: list[Compositions] = field(default_factory=list)
    has_tags: bool = False
    morphs: Compositions | None = None
    #: Why reading stopped early, if it did.
    unread: str = ""

    @property
    def error_kinds(self) -> dict[float, float]:
        """The kind of error of each numbered likelihood."""
        kinds: dict[float, float] = {}
        for given in filter(None, (self.lengths, self.ages, *self.sizes)):
            kinds |= dict(zip(given.settings["parameter"], given.settings["error"], strict=True))
        return {number: kind for number, kind in kinds.items() if number > 0}

    @property
    def error_parameters(self) -> int:
        """How many lines of the control file belong to the compositions' likelihoods."""
        return sum(1 + (kind == 3) for kind in self.error_kinds.values())


def in_super_period(rows: pd.DataFrame) -> pd.Series:
    """A negative month opens or closes one. Its one value stands for several years."""
    marks = (rows["month"] < 0).groupby(rows["fleet"].abs()).cumsum()
    return (marks % 2 == 1) | (rows["month"] < 0)


def _split(rows: Floats, head: list[str], bins: Floats, settings: pd.DataFrame) -> Compositions:
    values = rows[:, len(head) :].reshape(len(rows), (rows.shape[1] - len(head)) // bins.size, bins.size)
    return Compositions(bins, pd.DataFrame(rows[:, : len(head)], columns=head), values, settings)


def _settings(words: Words, fleets: int) -> pd.DataFrame:
    # Early releases of 3.30 have no least sample size.
    rows = [[*words.line("the composition settings"), *[0.0] * 7][:7] for _ in range(fleets)]
    return pd.DataFrame(rows, columns=SETTINGS).assign(fleet=range(1, fleets + 1))


def read_length_bins(words: Words, fleets: int) -> tuple[Floats, pd.DataFrame] | None:
    if not (layout := words.whole("the switch for length compositions", 0, 2)):
        return None
    if layout == 1:
        settings = _settings(words, fleets).merge(pd.Series(range(3), name="part"), how="cross")
    else:
        given: dict[tuple[int, int], Floats] = {}
        for row in words.until_end(9, "the composition settings"):
            fleet = int(row[0])
            part = int(row[1])
            onward = [
                (number, each) for number in range(-fleet, fleets + 1) for each in range(3) if fleet < 0
            ]
            given |= dict.fromkeys(onward or [(fleet, part)], row[2:])
        rows = [[*key, *row] for key, row in given.items()]
        settings = pd.DataFrame(rows, columns=["fleet", "part", *SETTINGS])
    return words.numbers(words.whole("the number of length bins", 1, MAX_BINS), "the length bins"), settings


def _read_ages(words: Words, found: Samples, fleets: int, sexes: int, max_age: int) -> None:
    bins = words.numbers(words.whole("the number of age bins", 0, MAX_BINS), "the age bins")
    head = [*SAMPLE, "ageing_error"]
    if bins.size:
        count = words.whole("the number of ageing errors", 0, 1000)
        found.ageing_error = words.numbers(count * 2 * (max_age + 1), "the ageing errors").reshape(
            count, 2, max_age + 1
        )
        settings = _settings(words, fleets)
        found.length_range_method = words.whole("the method of length ranges", 0, 3)
        rows = words.until_end(9 + sexes * bins.size, "the age compositions", wrapped=True)
        found.ages = _split(rows, [*head, "shortest", "longest", "size"], bins, settings)
    if words.switch("the switch for size at age"):
        rows = words.until_end(7 + 2 * sexes * bins.size, "the sizes at age", wrapped=True)
        found.size_at_age = _split(rows, [*head, "size"], bins, pd.DataFrame()) if bins.size else None


def _read_sizes(words: Words, sexes: int) -> list[Compositions]:
    what = "the number of size-frequency methods"
    methods = given = words.whole(what, -1, 1000)
    if given < 0:
        methods = words.whole(what, 0, 1000)
    counts = [words.whole("a number of size bins", 1, MAX_BINS) for _ in range(methods)]
    units, scale, constant = words.table(3, methods, "the size-frequency settings")
    samples = [words.whole("a number of size frequencies", 0, MANY) for _ in range(methods)]
    error, parameter = words.table(2, methods, "their likelihoods") if given < 0 else np.zeros((2, methods))
    settings = pd.DataFrame(
        {"units": units, "scale": scale, "constant": constant, "error": error, "parameter": parameter}
    )
    edges = [words.numbers(count, "the size bins") for count in counts]
    sizes = []
    for method, (bins, count) in enumerate(zip(edges, samples, strict=True)):
        rows = words.table(count, 7 + sexes * bins.size, "the size frequencies")
        # Smaller fish are ignored, unless the first edge is negative.
        own = settings.iloc[[method]].assign(shortest=max(bins[0], 0))
        sizes.append(_split(rows, ["method", *SAMPLE, "size"], np.abs(bins), own))
    return sizes


def _skip_tags(words: Words) -> bool:
    """Returns whether there are any."""
    if layout := words.whole("the switch for tags", 0, 2):
        releases, recaptures = (words.whole("a number of tag records", 0, MANY) for _ in range(2))
        words.numbers(1 + layout, "the tags' settings")
        words.table(releases, 8, "the tag releases")
        words.table(recaptures, 5, "the recaptures")
    return layout > 0


def read_samples(
    words: Words,
    found: Samples,
    lengths: tuple[Floats, pd.DataFrame] | None,
    fleets: int,
    sexes: int,
    max_age: int,
) -> None:
    """Fills ``found`` as it goes, so that what precedes a fault is kept."""
    if lengths and not words.ended:
        rows = words.until_end(6 + sexes * lengths[0].size, "the length compositions", wrapped=True)
        found.lengths = _split(rows, [*SAMPLE, "size"], *lengths)
    if words.ended:
        return
    _read_ages(words, found, fleets, sexes, max_age)
    if words.whole("the number of environmental series", 0, MANY):
        words.until_end(3, "the environmental series")
    found.sizes = _read_sizes(words, sexes)
    found.has_tags = _skip_tags(words)
    if words.switch("the switch for morph compositions"):
        count = words.whole("their number", 0, MANY)
        morphs = words.whole("the number of morphs", 1, 1000)
        settings = pd.DataFrame({"constant": [words.number("their added constant")]})
        rows = words.table(count, 5 + morphs, "the morph compositions")
        found.morphs = _split(
            rows, ["year", "month", "fleet", "part", "size"], np.arange(1.0, morphs + 1), settings
        )
    words.number("the switch for selectivity priors")
    words.whole("the closing 999", 999, 999)
