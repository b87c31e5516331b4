"""A stock with its run applied, its tables read and every default filled in.

Its JSON is stored in every posterior, so a field added later needs a default.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from shark_bayes.stock.priors import Parameter, fixed, is_flat

Axis = Literal["age", "length"]
CatchUnit = Literal["numbers", "thousands", "kg", "t", "lb"]
EffortProcess = Literal["free", "steady"]
Historic = Literal["free", "linear", "constant"]
Weighting = Literal["equal", "cv", "rank", "extra_variance", "fixed"]

#: Fish or kilograms in one unit.
UNIT_SIZE = {"numbers": 1.0, "thousands": 1000.0, "kg": 1.0, "t": 1000.0, "lb": 0.45359237, "g": 0.001}
#: The name of the fleets' catches before the first year, among a stock's `tables`.
EQUILIBRIUM_CATCH = "equilibrium_catch"
#: A topic of `assumed` whose text stands as a warning beside every result.
LEFT_OUT = "left out"
# The topics of `assumed` in which an importer compares a stock with its source model.
#: The import failed its check, or was not checked. This is a warning beside every result.
IMPORT_CHECK = "import check"
#: The source model had other data, or estimated other parameters. This is a warning beside every result.
FITTED_DIFFERENTLY = "fitted differently"
#: How the two models differ. It is repeated in a warning if their estimates of depletion disagree.
DIFFERENCES = "differences from the imported model"
#: The period of a recruitment regime that is the starting stock's.
START = "start"


def _as_list(values: NDArray[np.float64]) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


def as_names(given: str | list[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else given or []


Array = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda values: np.array(values, dtype=float)),
    PlainSerializer(_as_list),
]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    def replace(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()


class Sex(Record):
    """At each age, to the plus group. M is the stock's ``m_level`` times ``m_shape``."""

    m_shape: Array
    weight: Array  # kg
    length: Array | None
    #: The mean and sd of length in mid-year, for the age-length key.
    key_length: Array | None = None
    key_sd: Array | None = None
    #: The b of weight = a × length^b, which shares out an age's weight among the key's bins.
    key_exponent: float = 3.0
    #: By year, where it is not the usual ``weight``.
    yearly_weight: dict[int, Array] = Field(default_factory=dict)


class Biology(Sex):
    """That of females, or of both sexes if there are no ``males``."""

    m_level: Parameter
    maturity: Array
    pups: Array
    #: False when fecundity is relative, or only proportional to weight, so pup survival has no meaning.
    counts_pups: bool
    #: Whether ``pups`` was given in some other unit, such as millions of eggs.
    relative_fecundity: bool = False
    pupping_month: int
    #: linf, k, t0, a, b, giving kg; None when weights came as a vector.
    growth: Array | None
    first_age: int = 1
    males: Sex | None = None
    #: Of recruits, where there are two sexes.
    female_share: float = 1.0
    #: The lower edges of the key's bins; None without a key.
    length_edges: Array | None = None
    #: By year, multipliers of the usual ``fecundity``.
    yearly_fecundity: dict[int, Array] = Field(default_factory=dict)

    @property
    def ages(self) -> NDArray[np.int64]:
        return self.first_age + np.arange(self.weight.size)

    @property
    def sexes(self) -> list[Sex]:
        return [self] if self.males is None else [self, self.males]

    def of_each_sex(self, field: str) -> NDArray[np.float64]:
        return np.concatenate([getattr(sex, field) for sex in self.sexes])

    @property
    def spawns_by_weight(self) -> bool:
        """No fecundity was given, so SSF is mature biomass."""
        return not (self.counts_pups or self.relative_fecundity)

    @property
    def ssf_unit(self) -> str:
        if self.counts_pups:
            return "pups"
        return "kg" if self.spawns_by_weight else "fecundity units"

    @property
    def fecundity(self) -> NDArray[np.float64]:
        return self.maturity * self.pups

    @property
    def m(self) -> NDArray[np.float64]:
        """M at age; the prior median where it is estimated."""
        return self.m_level.median * self.m_shape


class Curve(Record):
    form: str
    by: Axis = "age"
    #: Age or length at age, for one sex or for each; for a vector, its values.
    axis: Array
    terms: dict[str, Parameter] = Field(default_factory=dict)
    #: Whether the axis is instead the bins of the age-length key.
    keyed: bool = False
    #: Of a spline or a random walk; each has a term.
    knots: Array | None = None
    #: A term that this curve lacks is that of the first of these which has it.
    like: Annotated[list[str], BeforeValidator(as_names)] = Field(default_factory=list)


def knot_term(knot: float) -> str:
    return f"at_{knot:g}"


class Gear(Record):
    """How a series selects fish from ``first_year`` on. A sex's curves multiply."""

    first_year: int = 0
    females: list[str]
    males: list[str]
    retention: str | None = None
    release_mortality: float = 0.0

    @property
    def curves(self) -> list[str]:
        return [*self.females, *self.males, *filter(None, [self.retention])]


class Process(Record):
    rho: Parameter
    sd: Parameter


class Series(Record):
    """Observations by year, NaN where missing.

    A point's variance on the log scale is ln(1 + (omega x overall CV)^2) + ln(1 + known_cv^2).
    """

    name: str
    label: str
    selectivity: str
    values: Array
    omega: Array
    known_cv: Array
    #: By block of years, where there is more to it than the one curve ``selectivity``.
    blocks: list[Gear] = Field(default_factory=list)

    @property
    def gears(self) -> list[Gear]:
        return self.blocks or [Gear(females=[self.selectivity], males=[self.selectivity])]

    @property
    def curves(self) -> list[str]:
        return list(dict.fromkeys(name for gear in self.gears for name in gear.curves))

    @property
    def in_weight(self) -> bool:
        return getattr(self, "unit", "") in ("kg", "t", "lb", "weight")

    def first_years(self, count: int) -> Self:
        return self.replace(**{key: getattr(self, key)[:count] for key in ("values", "omega", "known_cv")})


class Fleet(Series):
    """``values`` are catches in ``unit``, or relative effort in the catch-free form."""

    unit: CatchUnit
    months: list[int]
    historic: Historic
    level: Parameter
    start_ratio: Parameter
    effort: Process
    #: Format 1 knew only the steady process.
    process: EffortProcess = "steady"
    #: Beside catches, a known series with mean 1.
    relative_effort: Array | None = None
    #: The true catch over ``values``, by the year from which each holds. Empty unless one is estimated.
    multipliers: dict[int, Parameter] = Field(default_factory=dict)
    #: The AR(1) correlation of the errors in its catches.
    residual_rho: Parameter = fixed(0)

    def first_years(self, count: int) -> Self:
        effort = None if self.relative_effort is None else self.relative_effort[:count]
        return super().first_years(count).replace(relative_effort=effort)

    @property
    def effort_only(self) -> bool:
        """Whether it fished with no catch recorded, so that its effort and level alone give its f."""
        unrecorded = np.isnan(self.values).any() and not (self.values > 0).any()
        return bool(unrecorded) and self.relative_effort is not None and not is_flat(self.level)

    @property
    def known_to_fish(self) -> NDArray[np.bool_]:
        """By year, from its catch or else from its effort."""
        return self.values != 0 if self.effort_only else self.values > 0

    @property
    def unit_size(self) -> float:
        return UNIT_SIZE[self.unit]


class InitialFishing(Record):
    """A fleet's steady fishing before the first year, with the gear of that year."""

    fleet: str
    #: The instantaneous rate on a fully selected fish.
    f: Parameter
    #: Where the sampler starts: the median, or less if the stock would die out at that.
    typical_f: float


class Index(Series):
    unit: Literal["numbers", "weight"]
    weighting: Weighting
    month: int | None = None
    fleet: str | None = None
    relative: bool = False
    q: Parameter
    extra_sd: Parameter = fixed(0)
    residual_rho: Parameter = fixed(0)
    catchability: Process | None = None

    @property
    def informative(self) -> bool:
        """A lone point only fixes its own q, unless something is known about q."""
        return np.isfinite(self.values).sum() > (1 if self.q.dist == "loguniform" else 0)


class Sample(Record):
    year: int
    #: With "each", the shares are the females' and then the males', and sum to 1 over both.
    sex: Literal["both", "female", "male", "each"]
    size: float
    shares: Array


class Compositions(Record):
    """The lengths or ages that one fleet or index caught."""

    series: str
    by: Axis
    #: Of the bins, lower; in years or the unit of growth.
    edges: Array
    samples: list[Sample]
    #: None for a multinomial.
    theta: Parameter | None
    ageing_sd: Array | None = None

    def until(self, last_year: int) -> Self:
        return self.replace(samples=[sample for sample in self.samples if sample.year <= last_year])


class DataTable(Record):
    """Data with one observation a row. The column ``year`` says when each row became known."""

    columns: dict[str, list[int] | list[float] | list[str]]
    #: What is assumed of the whole table.
    settings: dict[str, float | list[float]] = Field(default_factory=dict)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.array(self.columns[name])

    def __len__(self) -> int:
        return len(self.columns["year"])

    def until(self, last_year: int) -> Self:
        known = self["year"] <= last_year
        return self.replace(columns={name: self[name][known].tolist() for name in self.columns})


#: Where a published table's name for a quantity is not ours.
PUBLISHED_AS = {"f": "f_last", "ssf": "ssf_last", "n_total": "n_last", "m_level": "m"}


class PublishedResult(Record):
    run: str
    source: str
    estimates: dict[str, float]
    #: Quantities that are printed but contradict their own table.
    suspect: list[str]
    label: str = ""
    #: SSF by year, in the source's own unit.
    ssf_path: dict[int, float] = Field(default_factory=dict)


class Stock(Record):
    """One run of one stock, checked and complete: all that a fit needs.

    Get one from :func:`load_stock`. Its ``name``, ``run``, ``title``, ``years``, ``notes`` and
    ``assumed`` are public.
    """

    name: str
    run: str
    title: str
    description: str
    catch_free: bool
    first_year: int
    last_year: int
    modern_start: int
    biology: Biology
    r0: Parameter
    productivity_measure: Literal["pup_survival", "alpha", "steepness"]
    productivity: Parameter
    recruitment: Process | None
    f_hist: Parameter
    hist_selectivity: str
    curves: dict[str, Curve]
    fleets: list[Fleet]
    indices: list[Index]
    cv: Parameter
    catch_df: float | None
    index_df: float | None
    yield_in: Literal["weight", "numbers"]
    recent_years: int
    published: PublishedResult | None
    assumed: dict[str, str]
    notes: list[str]
    #: SSF/SSF0 at the start, from which ``f_hist`` then follows.
    start_depletion: Parameter | None = None
    #: False if the starting stock's recruits are R0, whatever ``f_hist``.
    start_on_curve: bool = True
    #: The shape of survival-based recruitment; 0 for Beverton-Holt.
    recruitment_beta: Parameter = fixed(0)
    #: If above 0, the reference points are those at this spawning potential ratio.
    spr_proxy: float = 0.0
    compositions: list[Compositions] = Field(default_factory=list)
    #: Series that have compositions but no index points.
    surveys: list[Index] = Field(default_factory=list)
    #: What MSY, the OFL and the ABC count: landings, or those and dead discards.
    yield_of: Literal["landings", "deaths"] = "landings"
    #: The years of the first and last recruitment deviations, if they are stated.
    first_deviation: int | None = None
    last_deviation: int | None = None
    #: The first and last of the years whose deviations sum to zero.
    zero_sum_span: tuple[int, int] | None = None
    #: Multipliers of recruitment in the order of time, by START or the year from which each holds.
    recruitment_regime: dict[str, Parameter] = Field(default_factory=dict)
    #: The data that come as one table of rows, by their section of the stock file. None is empty.
    tables: dict[str, DataTable] = Field(default_factory=dict)
    #: The threshold for being overfished, as a share of SSF_MSY; see :mod:`stock.criteria`.
    msst: float | Literal["1-M"] = 1.0
    #: Status is the mean over so many last years, for the size of the stock and for F.
    status_years: int = 1
    f_status_years: int = 1
    #: Beside any ``f_hist``.
    initial_fishing: list[InitialFishing] = Field(default_factory=list)

    @property
    def years(self) -> NDArray[np.int64]:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def last_catch_year(self) -> int:
        """Before the model's last year when an index runs past the catch."""
        return int(self.years[np.isfinite([fleet.values for fleet in self.fleets]).any(axis=0)][-1])

    @property
    def has_dead_discards(self) -> bool:
        """Whether any fleet, in any year, kills fish that it does not land."""
        return any(gear.retention and gear.release_mortality for fleet in self.fleets for gear in fleet.gears)

    @property
    def has_samples(self) -> bool:
        """Whether it has any data besides catches and indices."""
        return bool(self.compositions or self.tables.keys() - {EQUILIBRIUM_CATCH})

    def sampled_until(self, last_year: int) -> Self:
        """Without such data from later years."""
        compositions = [each.until(last_year) for each in self.compositions]
        tables = {name: table.until(last_year) for name, table in self.tables.items()}
        return self.replace(
            compositions=[each for each in compositions if each.samples],
            tables={name: table for name, table in tables.items() if table},
        )

    def status_year(self, name: str) -> int:
        """For F, the last year with a known catch: a later F is only a draw from its prior."""
        return self.last_catch_year if name in ("f", "f_fmsy") else self.last_year

    @property
    def series(self) -> list[Series]:
        return [*self.fleets, *self.indices, *self.surveys]

    def term_owners(self, name: str) -> dict[str, str]:
        """For each term of a curve, the curve that holds it."""
        curve = self.curves[name]
        inherited = {term: own for like in curve.like[::-1] for term, own in self.term_owners(like).items()}
        return inherited | dict.fromkeys(curve.terms, name)

    def without_idle_curves(self) -> Self:
        names = {self.hist_selectivity, *(name for series in self.series for name in series.curves)}
        for name, curve in reversed(self.curves.items()):
            names |= set(curve.like) if name in names else set()
        return self.replace(curves={name: curve for name, curve in self.curves.items() if name in names})

    def sampled(self, by: str) -> list[Compositions]:
        return [each for each in self.compositions if each.by == by]

    def series_named(self, name: str) -> Series:
        """A fleet, before an index of the same name."""
        return next(each for each in self.series if each.name == name)

    @property
    def file_stem(self) -> str:
        return f"{self.name}-{self.run}"

    @property
    def published_heading(self) -> str:
        return (
            f"Published ({self.published.label})" if self.published and self.published.label else "Published"
        )

    @property
    def fleet_names(self) -> list[str]:
        return [fleet.name for fleet in self.fleets]

    @property
    def index_names(self) -> list[str]:
        return [index.name for index in self.indices]

    def __repr__(self) -> str:
        size = f"{len(self.fleets)} fleets, {len(self.indices)} indices"
        return f"<Stock {self.name}, run {self.run}: {self.first_year}-{self.last_year}, {size}>"

    __str__ = __repr__
