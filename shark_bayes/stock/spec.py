"""The stock file's schema. Docstrings here become the JSON Schema's descriptions."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from shark_bayes.stock.priors import Number, NumberOrPrior, Positive, Prior, Section, either, lognormal

MAX_YEARS, MAX_AGES, MAX_FLEETS, MAX_INDICES = 500, 200, 100, 200
#: Stock and run names become file names.
NAME_PATTERN = r"^\w[\w.\-]{0,79}$"

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Year = Annotated[int, Field(ge=1500, le=2500)]
YearKey = Annotated[str, Field(pattern=r"^\d{4}$")]
Month = Annotated[int, Field(ge=1, le=12)]
Column = Annotated[str, Tag("<text>")]
Vector = Annotated[list[float], Tag("<list>"), Field(max_length=MAX_AGES)]
AtAge = Annotated[Number | Vector | Column, either("a number, a list from age 1 or a column name")]
Axis = Literal["age", "length"]
CatchUnit = Literal["numbers", "thousands", "kg", "t", "lb"]
EffortProcess = Literal["free", "steady"]
Historic = Literal["free", "linear", "constant"]
Weighting = Literal["equal", "cv", "rank", "extra_variance", "fixed"]


class Source(Section):
    file: str | None = None
    """A CSV, TSV or xlsx file, relative to the stock file."""
    sheet: str | None = None
    """The worksheet of an xlsx file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it in doubt."""
    encoding: str | None = None
    """The text encoding, where the file leaves it in doubt."""


class Growth(Section):
    """Von Bertalanffy length at age."""

    linf: Positive
    k: Positive
    t0: Annotated[float, Field(lt=1)] = 0.0
    unit: Literal["cm", "mm"] = "cm"


class Power(Section):
    a: Positive
    b: Positive


class LengthWeight(Power):
    """weight = a x length^b."""

    length_unit: Literal["cm", "mm"] | None = None
    """The unit of length that a and b expect; that of `growth` by default."""
    weight_unit: Literal["kg", "g", "lb"] = "kg"


class Ogive(Section):
    """1 / (1 + exp(-(x - midpoint) / slope))."""

    midpoint: float
    """The age or length at 50%."""
    slope: Positive | None = None
    """In years or units of length: a larger slope is a more gradual rise."""
    at_95: float | None = None
    """The age or length at 95%, instead of `slope`."""
    by: Axis = "age"


class LifeHistory(Source):
    max_age: Annotated[int, Field(ge=2, le=MAX_AGES)] | None = None
    """The plus group; by default the last age of the table or lists."""
    m: Annotated[
        Number | Vector | Column | Annotated[Prior, Tag("<table>")],
        either("a number, a list, a column name or a prior"),
    ] = "m"
    """Natural mortality a year. A prior estimates one value for all ages."""
    m_multiplier: NumberOrPrior = 1.0
    """Scales M at every age."""
    maturity: Annotated[
        Vector | Column | Annotated[Ogive, Tag("<table>")], either("a list, a column name or an ogive")
    ] = "maturity"
    """Proportion mature."""
    pups: AtAge | None = None
    """Pups a year per mature shark of either sex."""
    litter_size: AtAge | None = None
    """Pups per litter, instead of `pups`."""
    fecundity_by_weight: Power | None = None
    """Litter size = a x (weight in kg)^b, instead of `pups`."""
    breeding_interval: Positive = 1.0
    """Years between litters."""
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    pupping_month: Annotated[int, Field(ge=0, le=11)] = 0
    """Whole months of the year gone when spawners are counted."""
    growth: Growth | None = None
    length_weight: LengthWeight | None = None
    weight: Annotated[Vector | Column, either("a list or a column name")] | None = None
    """Weight at age in kg, instead of `length_weight`."""


class Process(Section):
    """A stationary AR(1) series on the log scale."""

    rho: NumberOrPrior = 0.0
    sd: NumberOrPrior
    """Of the yearly innovations."""


class Recruitment(Section):
    r0: NumberOrPrior | None = None
    """Unfished recruits at age 1. By default lognormal, log-sd 1, about where MSY is the mean catch."""
    r0_bounds: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """[lower, upper], which truncate the prior."""
    pup_survival: NumberOrPrior | None = None
    """Survival to age 1 at low density. By default lognormal, CV 0.3, about exp(-M) of the youngest age."""
    alpha: NumberOrPrior | None = None
    """Maximum lifetime reproductive rate, instead of `pup_survival`."""
    steepness: NumberOrPrior | None = None
    """Instead of `pup_survival`."""
    beta: NumberOrPrior | None = None
    """Makes recruitment survival-based, with this shape; above 1, pup survival falls most near SSF0."""
    deviations: Process | None = None
    """Random variation in recruitment; none by default."""


class Start(Section):
    f_hist: NumberOrPrior = 0.0
    """The stock starts in equilibrium under this f."""
    depletion: NumberOrPrior | None = None
    """Instead of `f_hist`: the stock starts in equilibrium at this SSF/SSF0."""
    selectivity: str = "flat"
    """The curve of `f_hist`."""


class Selectivity(Section):
    """A curve, scaled to peak at 1 over the ages."""

    form: Literal["logistic", "double_logistic", "double_normal", "logistic_normal", "exponential", "vector"]
    by: Axis = "age"
    midpoint: NumberOrPrior | None = None
    """The age or length at 50% of the rising limb."""
    slope: NumberOrPrior | None = None
    """In years or units of length: a larger slope is a more gradual rise."""
    at_95: float | None = None
    """The age or length at 95%, instead of `slope`."""
    midpoint_down: NumberOrPrior | None = None
    slope_down: NumberOrPrior | None = None
    peak: NumberOrPrior | None = None
    plateau: NumberOrPrior | None = None
    sd_up: NumberOrPrior | None = None
    sd_down: NumberOrPrior | None = None
    rate: NumberOrPrior | None = None
    values: Annotated[Vector | Column, either("a list or a column name")] | None = None
    """For a vector: a list from age 1, or a column of the life-history table."""
    lengths: Vector | None = None
    """For a vector by length: the lengths of `values`, which are interpolated."""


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


class CatchRules(Section):
    selectivity: str = "flat"
    """A curve under [selectivity], or "flat" or "maturity"."""
    unit: CatchUnit = "numbers"
    """Single fish, thousands of fish, kg, tonnes or pounds."""
    multiplier: Positive = 1.0
    """Scales the catches."""
    cv: Positive | None = None
    """A known CV for the catches, instead of a multiple of the overall CV."""


class Catch(Source, CatchRules):
    """The catch table, and defaults for every fleet."""

    ignore: list[str] = Field(default_factory=list)
    """Columns that are not fleets."""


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


class IndexRules(Source):
    selectivity: str | None = None
    """By default that of `fleet`, or else flat."""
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


class Index(IndexRules):
    label: str | None = None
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
    month: Month | None = None
    """Count at the start of this month, not over the year."""
    fleet: str | None = None
    """Count just before this fleet's pulses, not over the year."""
    q: NumberOrPrior | None = None
    """Catchability per fish or per kg; flat on the log scale by default."""
    relative: bool = False
    """The values are fractions of the unfished level, so q is 1."""


class ReferencePoints(Section):
    yield_in: Literal["weight", "numbers"] = "weight"
    recent_years: Annotated[int, Field(ge=1)] = 1
    """The mix of fleets is the mean over this many last years."""
    spr_proxy: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The F that leaves this spawning potential ratio stands in for F_MSY."""


class Published(Source):
    """An earlier assessment: columns stock, run, quantity, estimate, and optionally source, suspect."""

    stock: str | None = None
    run: str | None = None
    """Not inherited by runs."""
    label: Annotated[str, Field(max_length=30)] = ""
    """Qualifies these results where they are shown: "draft" gives "Published (draft)"."""
    trajectory_file: str | None = None
    """That run's SSF by year, in any unit: columns year and ssf. Not inherited by runs."""


class StockFile(Section):
    """A shark-bayes stock."""

    format_version: Literal[1] = 1
    name: Name | None = None
    """Starts the names of output files; by default that of the stock file, or of its folder."""
    title: str | None = None
    description: str = ""
    """Not inherited by runs."""
    form: Literal["catch", "catch_free"] = "catch"
    """`catch_free` uses relative effort in place of catches."""
    first_year: Year | None = None
    """By default the first year of the catch."""
    last_year: Year | None = None
    """By default the last year of the catch, or of an index that outlasts it."""
    modern_start: Year | None = None
    """The first year of the modern period; `first_year` by default."""
    split_year: Literal["first", "last"] = "first"
    """Which of its two years a table's 1999/00 counts as."""
    life_history: LifeHistory
    recruitment: Recruitment = Recruitment()
    start: Start = Start()
    selectivity: dict[str, Selectivity] = Field(default_factory=dict)
    errors: Errors = Errors()
    catch: Catch = Catch()
    effort: Effort = Effort()
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    """In the order in which they fish each month."""
    index_data: IndexRules = IndexRules()
    """The table of indices, and defaults for every index."""
    indices: dict[str, Index] = Field(default_factory=dict)
    reference_points: ReferencePoints = ReferencePoints()
    published: Published = Published()
    assumed: dict[str, str] = Field(default_factory=dict)
    """Inputs that are assumed rather than measured, by topic; an empty text drops an inherited one."""
    runs: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """Named overrides of any of the above. `extends` names a run to build on."""
