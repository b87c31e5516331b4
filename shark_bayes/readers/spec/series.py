"""The keys for fleets, indices and compositions."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from shark_bayes.readers.spec.population import Process
from shark_bayes.readers.spec.values import MAX_BINS, AtAge, Column, Curves, Month, Source, Year, YearKey
from shark_bayes.stock.priors import Number, NumberOrPrior, Positive, Prior, Section, either, lognormal
from shark_bayes.stock.resolved import CatchUnit, EffortProcess, Historic, Weighting


class Errors(Section):
    cv: NumberOrPrior = lognormal(0.25, 0.5)
    """The overall CV, which each series multiplies."""
    catch_lambda: Positive = 1.0
    historic_catch_lambda: Positive = 2.0
    index_lambda: Positive = 3.0
    catch_df: Annotated[float, Field(gt=2)] | None = None
    """Student-t degrees of freedom for log catches; normal by default."""
    index_df: Annotated[float, Field(gt=2)] | None = None
    """Student-t degrees of freedom for log indices; normal by default."""


class EffortRules(Section):
    process: EffortProcess | None = None
    """`free`: catches say nothing of abundance but that it supplied them. `steady`: f keeps near its level,
    so catches follow abundance. Free by default, unless rho, sd, level or effort_column is given."""
    rho: NumberOrPrior | None = None
    """AR(1) correlation of log effort: 0.9 if free, 0.5 if steady."""
    sd: NumberOrPrior | None = None
    """Innovation sd: 5 if free, 1 if steady, and 0.3 about a known effort series."""
    level: NumberOrPrior | None = None
    """Mean modern f (flat on the log scale by default), or the catch-free scalar on relative effort."""
    historic: Historic = "free"
    """How effort runs before `modern_start`."""
    start_ratio: NumberOrPrior = lognormal(1, 2)
    """First-year f over `level`, for linear or constant historic effort."""


class Effort(Source, EffortRules):
    """Defaults for every fleet; in the catch-free form, also the table of relative effort."""

    historic_fishing: bool = True
    """False sets f to 0 before `modern_start` in the catch-free form."""


class Gear(Section):
    selectivity: Curves | None = None
    """A curve under [selectivity], "flat" or "maturity"; or a list of them, to multiply."""
    male_selectivity: Curves | None = None
    """By default that of females."""
    retention: str | None = None
    """The curve of the share that is kept. Catches, indices and compositions are of kept fish."""
    release_mortality: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of discarded fish that die."""


class GearRules(Gear):
    blocks: dict[YearKey, Gear] = Field(default_factory=dict)
    """Changes to the gear, by the year from which each holds: { 1995 = { selectivity = "later" } }."""


Multiplier = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Prior, Tag("<table>")], either("a number or a prior")
]


class CatchRules(GearRules):
    unit: CatchUnit = "numbers"
    """Single fish, thousands of fish, kg, tonnes or pounds."""
    multiplier: Multiplier = 1.0
    """The true catch over that in the table. With a prior, one is estimated for each fleet."""
    multiplier_blocks: dict[YearKey, Multiplier] = Field(default_factory=dict)
    """Other multipliers, by the year from which each holds: { 1995 = 1 }."""
    residual_rho: NumberOrPrior = 0.0
    """AR(1) correlation of the errors in the catches."""
    cv: Positive | None = None
    """A known CV for the catches, instead of a multiple of the overall CV."""


class Catch(Source, CatchRules):
    """The catch table, and defaults for every fleet."""


class Ramp(Section):
    """Replace early catches by a line from 0 to the geometric mean of the first observed years."""

    zero_year: Year
    first_observed: Year
    years: Annotated[int, Field(ge=1)] = 5


class Fleet(CatchRules, EffortRules):
    label: str | None = None
    column: str | None = None
    """The fleet's name by default."""
    use: bool = True
    season: Annotated[list[Month], Field(min_length=2, max_length=2)] = Field(default=[1, 12])
    """First and last month; [11, 2] is November, December, January and February of the same year."""
    error_lambda: Positive = 1.0
    """Multiplies this fleet's error."""
    error_lambda_by_year: dict[YearKey, Positive] = Field(default_factory=dict)
    """Further multiplies the error of single catches: { 1983 = 10 }."""
    missing_years: list[Year] = Field(default_factory=list)
    """Catches to estimate whatever the table says."""
    rebuild_history: Ramp | None = None
    effort_column: str | None = None
    """A column of `effort.file` that this fleet's f follows, as shrimp bycatch follows shrimp effort."""


class IndexRules(Source, GearRules):
    unit: Literal["numbers", "weight"] = "numbers"
    """What the index is proportional to."""
    weighting: Weighting = "equal"
    """`extra_variance` suits indices with CVs or SEs; `equal` and `rank` ignore them."""
    cv_file: str | None = None
    """A table like `file` that holds CVs."""
    se_file: str | None = None
    """A table like `file` that holds standard errors on the log scale."""
    default_cv: (
        Annotated[Number | Annotated[Literal["scatter"], Tag("<text>")], either('a number or "scatter"')]
        | None
    ) = None
    """For points with no CV. "scatter" is the series' own, about a log-linear trend."""
    max_cv: Positive = 5.0
    """A larger CV is refused as a likely percentage."""
    se_scale: Literal["log", "natural"] | None = None
    """Whether a column of standard errors beside an index is of its log or of the index itself."""
    extra_sd: NumberOrPrior = lognormal(0.2, 0.75)
    """For `extra_variance` weighting, on the log scale."""
    residual_rho: NumberOrPrior = 0.0
    """AR(1) correlation of the residuals."""
    catchability_deviations: Process | None = None


class Survey(GearRules):
    label: str | None = None
    month: Month | None = None
    """Count at the start of this month, not over the year."""
    fleet: str | None = None
    """Count just before this fleet's pulses, not over the year."""


class Index(IndexRules, Survey):
    column: str | None = None
    """The index's name by default."""
    values: dict[YearKey, float] | None = None
    """Points by year, instead of a file."""
    use: bool = True
    cv: Annotated[Number | Column, either("a number or a column name")] | None = None
    """One CV for every point, or the column that holds them."""
    rank: Positive | None = None
    """1 for the most trusted index."""
    error_lambda: Positive = 1.0
    """Multiplies this index's error."""
    error_lambda_by_year: dict[YearKey, Positive] = Field(default_factory=dict)
    """Further multiplies the error of single points: { 1983 = 10 }."""
    q: NumberOrPrior | None = None
    """Catchability per fish or per kg; flat on the log scale by default."""
    q_blocks: list[Year] = Field(default_factory=list)
    """Years from which q is estimated afresh."""
    relative: bool = False
    """The values are fractions of the unfished level, so q is 1."""


class Samples(Source):
    """A table of compositions, wide or long, and how to fit them."""

    use: bool = True
    likelihood: Literal["dirichlet_multinomial", "multinomial"] = "dirichlet_multinomial"
    theta: NumberOrPrior = lognormal(1, 1.813)
    """The Dirichlet-multinomial's effective sample size is (1 + theta n) / (1 + theta)."""
    sample_size: (
        Annotated[Annotated[Positive, Tag("<number>")] | Column, either("a number or a column name")] | None
    ) = None
    """One n for every sample, or its column. By default a column `n`, or else the count of fish."""
    bins: Annotated[list[float], Field(min_length=2, max_length=MAX_BINS)] | None = None
    """The lower edges of the bins into which to gather the table's."""
    bin_width: Positive | None = None
    """Instead of `bins`."""
    bin_columns: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The lower edge of any bin whose header does not give it: { large = 150 }."""
    repeated_bins: Annotated[list[Literal["female", "male"]], Field(min_length=2, max_length=2)] | None = None
    """The sexes of the first and the second set of columns, where the bins' headers come twice."""
    sex_codes: dict[str, Literal["female", "male", "unsexed", "total"]] = Field(default_factory=dict)
    """What the labels of the sexes mean: { 1 = "male", 2 = "female" }."""


class Lengths(Samples):
    unit: Literal["cm", "mm", "m", "in"] | None = None
    """By default that of `growth`, or cm."""
    labels: Literal["lower", "middle"] | None = None
    """Whether a bin is named by its lower edge, the default, or by its middle."""


class Ages(Samples):
    ageing_sd: AtAge | None = None
    """The sd, in years, of the age that is read at each true age; none by default."""
