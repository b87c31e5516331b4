"""The stock file as a whole."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from shark_bayes.readers.spec.close_kin import HalfSiblingPairs, ParentOffspringPairs
from shark_bayes.readers.spec.population import Demography, LifeHistory, Recruitment, Selectivity, Start
from shark_bayes.readers.spec.series import (
    Ages,
    Catch,
    Effort,
    Errors,
    Fleet,
    Index,
    IndexRules,
    Lengths,
    Survey,
)
from shark_bayes.readers.spec.tagging import TaggingEstimates
from shark_bayes.readers.spec.values import (
    Name,
    Source,
    Year,
)
from shark_bayes.stock.priors import Section, either


class ReferencePoints(Section):
    yield_in: Literal["weight", "numbers"] = "weight"
    yield_of: Literal["landings", "deaths"] = "landings"
    """What MSY, the OFL and the ABC count; `deaths` adds dead discards to the landings."""
    recent_years: Annotated[int, Field(ge=1)] = 1
    """The mix of fleets is the mean over this many last years."""
    spr_proxy: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The F that leaves this spawning potential ratio stands in for F_MSY."""
    msst: Annotated[
        Annotated[float, Tag("<number>"), Field(gt=0, le=1)]
        | Annotated[Literal["1-M", "1 - M"], Tag("<text>")],
        either('a share of SSF_MSY, or "1-M"'),
    ] = 1.0
    """The stock is overfished below this share of SSF_MSY. "1-M" gives max(1 - M, 0.5)."""
    status_years: Annotated[int, Field(ge=1)] = 1
    """Status is the mean over this many last years."""
    f_status_years: Annotated[int, Field(ge=1)] | None = None
    """The same for F alone; `status_years` by default."""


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
    demography: Demography | None = None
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
    surveys: dict[str, Survey] = Field(default_factory=dict)
    """Those that have compositions but no index."""
    length_data: Lengths = Lengths()
    """The table of lengths, and defaults for every series in it."""
    lengths: dict[str, Lengths] = Field(default_factory=dict)
    """By the name of the fleet, index or survey that was sampled."""
    age_data: Ages = Ages()
    ages: dict[str, Ages] = Field(default_factory=dict)
    half_sibling_pairs: HalfSiblingPairs | None = None
    parent_offspring_pairs: ParentOffspringPairs | None = None
    tagging_estimates: TaggingEstimates | None = None
    reference_points: ReferencePoints = ReferencePoints()
    published: Published = Published()
    assumed: dict[str, str] = Field(default_factory=dict)
    """Inputs that are assumed rather than measured, by topic; an empty text drops an inherited one."""
    grid: dict[Name, dict[Name, dict[str, Any]]] = Field(default_factory=dict)
    """For `review` to pool: factors, each with named alternatives that override keys and have a `weight`."""
    runs: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """Named overrides of any of the above. `extends` names a run to build on."""
