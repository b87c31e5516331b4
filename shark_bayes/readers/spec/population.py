"""The keys for life history, recruitment and selectivity."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from shark_bayes.readers.spec.values import MAX_AGES, AtAge, ByLength, Column, Curves, Source, Vector, Year
from shark_bayes.stock.priors import Number, NumberOrPrior, Positive, Prior, Section, either
from shark_bayes.stock.resolved import Axis

Estimator = Literal[
    "hoenig",
    "hamel_cope",
    "then_longevity",
    "then_growth",
    "jensen_growth",
    "jensen_maturity",
    "frisk_growth",
    "peterson_wroblewski",
    "peterson_wroblewski_wet",
    "lorenzen",
]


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


class Sex(Section):
    """What may differ between the sexes."""

    growth: Growth | None = None
    length_weight: LengthWeight | None = None
    weight: Annotated[Vector | Column, either("a list or a column name")] | None = None
    """Weight at age in kg, instead of `length_weight`."""
    length_cv: (
        Annotated[list[Annotated[float, Field(gt=0, lt=1)]], Field(min_length=2, max_length=2)] | None
    ) = None
    """[young, old]: the CV of length at the first and last ages, which runs with length between them."""
    length_sd: (
        Annotated[
            Annotated[list[Positive], Tag("<list>"), Field(min_length=2, max_length=2)] | Column,
            either("[young, old] or a column name"),
        ]
        | None
    ) = None
    """[young, old], or a column of the sd at each age; instead of `length_cv`."""
    length: Annotated[Vector | Column, either("a list or a column name")] | None = None
    """Mean length at age in mid-year, where that is not on the curve of `growth`."""


class Males(Sex):
    """Gives the model two sexes. What is left out here is as for females."""

    m: AtAge | None = None
    """Natural mortality a year. Beside a prior on females' M, it is the value at that prior's median."""


class LifeHistory(Source, Sex):
    first_age: Literal[0, 1] = 1
    """The age of recruits. With 0, pups are born on 1 January and can be caught."""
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
    relative_fecundity: bool = False
    """Whether fecundity is in some other unit than pups, such as millions of eggs."""
    litter_size: AtAge | None = None
    """Pups per litter, instead of `pups`."""
    fecundity_by_weight: Power | None = None
    """Litter size = a x (weight in kg)^b, instead of `pups`."""
    breeding_interval: Positive = 1.0
    """Years between litters."""
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    pupping_month: Annotated[int, Field(ge=0, le=11)] = 0
    """Whole months of the year gone when spawners are counted."""
    length_bins: ByLength | None = None
    """Lower edges for the age-length key, besides those of the samples; by default about 50."""
    yearly_weight: str | None = None
    """A table of weight in kg, with a row for each year (and sex) and a column for each age."""
    yearly_fecundity: str | None = None
    """A like table of multipliers of maturity x pups."""
    males: Males | None = None


class Demography(Section):
    """Uncertain traits, which give the priors on M and alpha. Any left out are as in [life_history]."""

    litter_size: NumberOrPrior | None = None
    """Its mean over the mature ages."""
    breeding_interval: NumberOrPrior | None = None
    age_at_maturity: NumberOrPrior | None = None
    """The age at 50%; the curve keeps its shape."""
    longevity: NumberOrPrior | None = None
    linf: NumberOrPrior | None = None
    k: NumberOrPrior | None = None
    m: list[Estimator] = Field(default_factory=list)
    """Estimators of M, equally likely, in place of `life_history.m`."""
    m_log_sd: Positive = 0.2
    """The error about any one of them."""


class Process(Section):
    """A stationary AR(1) series on the log scale."""

    rho: NumberOrPrior = 0.0
    sd: NumberOrPrior
    """Of the yearly innovations."""


class Deviations(Process):
    """AR(1) deviations of log recruitment, each dated by the year in which its recruits join the stock."""

    first_year: Year | None = None
    """By default the first modern year after the model's first. Earlier ones set the starting ages."""
    last_year: Year | None = None
    """By default the model's last year."""
    sum_to_zero: Annotated[
        Annotated[bool, Tag("<number>")]
        | Annotated[list[Year], Tag("<list>"), Field(min_length=2, max_length=2)],
        either("true, false or [first, last]"),
    ] = False
    """Whether they sum to zero; or the first and last of the years in which they do."""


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
    deviations: Deviations | None = None
    """Random variation in recruitment; none by default."""
    regime: dict[str, NumberOrPrior] = Field(default_factory=dict)
    """Multipliers of recruitment, by the year from which each holds; `start` scales the starting stock."""


class InitialFishing(Section):
    """A fleet's steady fishing before the first year, with its first selectivity."""

    f: NumberOrPrior | None = None
    """Its instantaneous F on a fully selected fish. With a catch, by default lognormal about M / 2."""
    catch: Positive | None = None
    """Its yearly landed catch then, in the fleet's unit. No multiplier applies to it."""
    cv: Positive | None = None
    """Of that catch."""


class Start(Section):
    f_hist: NumberOrPrior = 0.0
    """The stock starts in equilibrium under this f."""
    depletion: NumberOrPrior | None = None
    """Instead of `f_hist`: the stock starts in equilibrium at this SSF/SSF0."""
    selectivity: str = "flat"
    """The curve of `f_hist`."""
    fleets: dict[str, InitialFishing] = Field(default_factory=dict)
    """By fleet: an initial F, an equilibrium catch or both. They add to any `f_hist`."""
    recruits: Literal["equilibrium", "unfished"] = "equilibrium"
    """`unfished` keeps the recruits of the starting stock at R0, as if that fishing had not lasted long."""


class Selectivity(Section):
    """A curve, scaled to peak at 1 over the ages."""

    form: Literal[
        "logistic",
        "double_logistic",
        "double_normal",
        "ss3_double_normal",
        "logistic_normal",
        "exponential",
        "spline",
        "random_walk",
        "vector",
    ]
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
    floor_up: NumberOrPrior | None = None
    """Where a double normal levels out among the smallest fish; 0 by default."""
    floor_down: NumberOrPrior | None = None
    """The same among the largest."""
    top_logit: NumberOrPrior | None = None
    """With `peak` and the next four, the six parameters of Stock Synthesis's double normal."""
    ascend_se: NumberOrPrior | None = None
    descend_se: NumberOrPrior | None = None
    start_logit: NumberOrPrior | None = None
    """-999 by default, for no start value; below -1000, its code for the first selected age or bin."""
    end_logit: NumberOrPrior | None = None
    """-999 by default, for no end value; below -1000, its code for where the curve levels off."""
    ascend_offset: NumberOrPrior | None = None
    """With `shift` and the next three, the five offsets of one sex from the other in Stock Synthesis."""
    descend_offset: NumberOrPrior | None = None
    end_offset: NumberOrPrior | None = None
    apex: NumberOrPrior | None = None
    start_at: Annotated[float, Field(ge=0)] | None = None
    """Where the start value applies; by default age 0, or the middle of the first length bin."""
    end_at: Positive | None = None
    """Where the end value applies; by default the oldest age, or the middle of the last length bin."""
    bin_width: Positive | None = None
    """The least width of the plateau; by default a year, or the width of the middle length bin."""
    pattern: Literal[2, 20, 23, 24] | None = None
    """Stock Synthesis's number, which says how `end_logit` is read; by default 20 by age, 24 by length."""
    knots: dict[Annotated[str, Field(pattern=r"^\d{1,5}(\.\d{1,3})?$")], NumberOrPrior] | None = None
    """By age or length: a spline's log selectivity, or a random walk's rise in it from the knot before."""
    like: Curves | None = None
    """Earlier curves of this form. A term that is left out is that of the first which has it."""
    shift: NumberOrPrior | None = None
    """Added to the peak or midpoint, as for one sex's curve beside the other's."""
    stretch_up: NumberOrPrior | None = None
    """Multiplies `sd_up`."""
    stretch_down: NumberOrPrior | None = None
    """Multiplies `sd_down`."""
    rate: NumberOrPrior | None = None
    height: NumberOrPrior | None = None
    """Where the curve peaks below 1, as for the less selected sex."""
    estimate: bool = False
    """Gives each term that is left out a wide prior, scaled to the range of ages or lengths."""
    values: Annotated[ByLength | Column, either("a list or a column name")] | None = None
    """For a vector: a list from age 1, or a column of the life-history table."""
    lengths: ByLength | None = None
    """For a vector by length: the lengths of `values`, which are interpolated."""
