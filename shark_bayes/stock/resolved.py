"""A stock with its run applied, its tables read and every default filled in.

Its JSON is stored in every posterior, so a field added later needs a default.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from shark_bayes.stock.priors import Parameter, fixed
from shark_bayes.stock.spec import Axis, CatchUnit, EffortProcess, Historic, Weighting

#: Fish or kilograms in one unit.
UNIT_SIZE = {"numbers": 1.0, "thousands": 1000.0, "kg": 1.0, "t": 1000.0, "lb": 0.45359237, "g": 0.001}


def _as_list(values: NDArray[np.float64]) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]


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


class Biology(Record):
    """At ages 1 to the plus group. M is ``m_level`` times ``m_shape``."""

    m_shape: Array
    m_level: Parameter
    maturity: Array
    pups: Array
    #: False when fecundity is only proportional to weight, so pup survival has no meaning.
    counts_pups: bool
    pupping_month: int
    weight: Array  # kg
    length: Array | None
    #: linf, k, t0, a, b, giving kg; None when weights came as a vector.
    growth: Array | None

    @property
    def ages(self) -> NDArray[np.int64]:
        return np.arange(1, self.weight.size + 1)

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
    #: Age or length at age; for a vector, its values.
    axis: Array
    terms: dict[str, Parameter] = Field(default_factory=dict)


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

    def first_years(self, count: int) -> Self:
        effort = None if self.relative_effort is None else self.relative_effort[:count]
        return super().first_years(count).replace(relative_effort=effort)

    @property
    def unit_size(self) -> float:
        return UNIT_SIZE[self.unit]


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
    #: The shape of survival-based recruitment; 0 for Beverton-Holt.
    recruitment_beta: Parameter = fixed(0)
    #: If above 0, the reference points are those at this spawning potential ratio.
    spr_proxy: float = 0.0

    @property
    def years(self) -> NDArray[np.int64]:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def last_catch_year(self) -> int:
        """Before the model's last year when an index runs past the catch."""
        return int(self.years[np.isfinite([fleet.values for fleet in self.fleets]).any(axis=0)][-1])

    def status_year(self, name: str) -> int:
        """For F, the last year with a known catch: a later F is only a draw from its prior."""
        return self.last_catch_year if name in ("f", "f_fmsy") else self.last_year

    @property
    def series(self) -> list[Series]:
        return [*self.fleets, *self.indices]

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
