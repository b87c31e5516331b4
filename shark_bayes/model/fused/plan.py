"""A stock laid out as the arrays of the fused density."""

import math
from typing import NamedTuple

import numpy as np

from shark_bayes.compiled.jit import Floats, Ints, floats, ints
from shark_bayes.model.design import Cells, Design
from shark_bayes.population.dynamics import EQUILIBRIA
from shark_bayes.population.structure import State, Structure, new_state, padded
from shark_bayes.stock.arrays import biology_parameters, selectivity_terms, structure_of
from shark_bayes.stock.priors import Parameter
from shark_bayes.stock.recruitment import MEASURES

# Places among the scalars: the stock's, the biology vector, four for each fleet, five for each index.
R0, PRODUCTIVITY, CV, RECRUITMENT_RHO, RECRUITMENT_SD, BIOLOGY = range(6)
LEVEL, START_RATIO, EFFORT_RHO, EFFORT_SD = range(4)
Q, EXTRA_SD, RESIDUAL_RHO, CATCHABILITY_RHO, CATCHABILITY_SD = range(5)
PUP_SURVIVAL, ALPHA, STEEPNESS = range(3)
# Columns of a prior. All but IS_LOG describe the value's log where IS_LOG is set.
SHAPE, IS_LOG, MU, SIGMA, LOWER, UPPER, CONSTANT = range(7)
NORMAL, FLAT, BETA = range(3)


class Scalars(NamedTuple):
    priors: Floats  # (scalar, column)
    slot: Ints  # (scalar) place among the sampler's coordinates; -1 if fixed
    plain: Ints  # the free scalars that need only their own transform
    fleet: Ints  # (fleet) where its scalars begin
    survey: Ints  # (index) likewise
    measure: int  # of productivity


class Effort(NamedTuple):
    """Effort states are the first coordinates; with catches, the levels and starts follow them."""

    catch_free: bool
    cells: Cells
    line: Cells
    along: Floats
    relative: Floats  # (fleet, year)
    error_class: Ints  # (cell) of its catch; -1 where that is estimated
    anchor: Floats  # (cell) weight in placing R0


class Ridge(NamedTuple):
    """Where effort coordinates lie when every catch is met, tabulated over size, productivity and M."""

    anchored: bool
    origin: Floats  # (axis)
    step: Floats  # (axis)
    offsets: Floats  # (node, node, node, coordinate + 1); the last is the anchor's mean of them


class Data(NamedTuple):
    """Catches and then indices, as one list of series. Points of one class share a variance."""

    cells: Cells
    reading: Ints  # flat position among the gauges
    log_value: Floats  # of a catch, for each month of its season
    share: Floats  # weight in placing R0 (catch) or q (index)
    error_class: Ints
    run_end: Ints  # where the class or the series next changes
    gauge: Ints  # (series)
    relative: Ints  # (series)
    omega: Floats  # (class)
    known_variance: Floats  # (class)
    extra_sd: Ints  # (class) place among the scalars; -1 for none
    catch_df: float  # 0 for normal errors
    index_df: float


class Drift(NamedTuple):
    """Non-centred AR(1) states, and where their coordinates begin."""

    cells: Cells
    first: int


class Plan(NamedTuple):
    structure: Structure
    scalars: Scalars
    effort: Effort
    ridge: Ridge
    data: Data
    recruitment: Drift
    catchability: Drift
    size: int


class Work(NamedTuple):
    """Values at the last point evaluated; a second one holds their adjoints."""

    state: State
    scalars: Floats
    log_f: Floats  # (effort coordinate)
    cell_f: Floats  # (effort cell)
    f: Floats  # (fleet, year)
    luck: Floats  # (year)
    deviations: Floats  # (coordinate) the AR(1) states, each in its coordinate's place
    sd: Floats  # (class)
    log_sd: Floats
    fitted: Floats  # (observation) as if R0 and q were 1
    residuals: Floats  # (observation)
    standard: Floats  # scratch: one series over its sd
    spline: Floats  # (axis, derivative, node)
    nodes: Ints  # (axis, node)


def prior_row(parameter: Parameter) -> list[float]:
    is_log, (low, high) = parameter.dist.startswith("log"), parameter.bounds
    if is_log:
        low, high = math.log(low) if low > 0 else -math.inf, math.log(high)
    shape, constant = FLAT, 0.0
    if "normal" in parameter.dist:
        shape, constant = NORMAL, -math.log(parameter.sigma * math.sqrt(2 * math.pi) * parameter.mass)
    elif parameter.dist == "beta":
        a, b = parameter.mu, parameter.sigma
        shape, constant = (
            BETA,
            math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) - math.log(parameter.mass),
        )
    elif parameter.free:
        constant = -math.log(high - low)
    return [shape, is_log, parameter.mu, parameter.sigma, low, high, constant]


class Catalogue:
    """Every scalar in order, and the places of each named variable of the model."""

    def __init__(self, design: Design) -> None:
        own = design.stock_parameters()
        self.parameters = [*list(own.values())[:BIOLOGY], *biology_parameters(design.stock)]
        self.places: dict[str, int | Ints] = {name: place for place, name in enumerate(own)}
        self.places["selectivity_parameter"] = BIOLOGY + ints(list(selectivity_terms(design.stock).values()))
        for block in (design.fleet_parameters(), design.index_parameters()):
            first = len(self.parameters)
            self.parameters += [p for series in zip(*block.values(), strict=True) for p in series]
            for offset, name in enumerate(block):
                self.places[name] = ints(range(first + offset, len(self.parameters), len(block)))


def _data(design: Design, index_gauges: Ints, index_scalars: Ints, anchor: Floats) -> Data:
    stock, catch, index = design.stock, design.catch, design.index
    fleets = len(stock.fleets)
    has_extra = np.array([each.extra_sd.median > 0 for each in stock.indices])
    extra = [*[-1] * catch.cells.size, *np.where(has_extra, index_scalars + EXTRA_SD, -1)[index.cells.series]]
    errors = np.column_stack(
        [[*catch.omega, *index.omega], [*catch.known_variance, *index.known_variance], extra]
    )
    classes, error_class = np.unique(errors, axis=0, return_inverse=True)
    series = ints([*catch.cells.series, *(fleets + index.cells.series)])
    ends = 1 + np.flatnonzero(np.diff(error_class.ravel(), append=-1) | np.diff(series, append=-1))
    years, gauge = ints([*catch.cells.year, *index.cells.year]), ints([*range(fleets), *index_gauges])
    monthly = design.unit_size / [len(fleet.months) for fleet in stock.fleets]
    return Data(
        cells=Cells(
            series,
            years,
            ints([*catch.cells.gap, *index.cells.gap]),
            ints([*catch.cells.start[:-1], *(catch.cells.size + index.cells.start)]),
        ),
        reading=gauge[series] * padded(stock.years.size + EQUILIBRIA) + years,
        log_value=floats([*(catch.log_value + np.log(monthly[catch.cells.series])), *index.log_value]),
        share=floats([*anchor, *index.share]),
        error_class=ints(error_class.ravel()),
        run_end=ints(np.repeat(ends, np.diff(ends, prepend=0))),
        gauge=gauge,
        relative=ints([0] * fleets + [each.relative for each in stock.indices]),
        omega=floats(classes[:, 0]),
        known_variance=floats(classes[:, 1]),
        extra_sd=ints(classes[:, 2]),
        catch_df=float(stock.catch_df or 0),
        index_df=float(stock.index_df or 0),
    )


def make_plan(design: Design, catalogue: Catalogue, *, anchored: bool) -> Plan:
    """A plan with a flat ridge. ``anchored`` samples recent abundance in place of R0."""
    stock, cells, parameters = design.stock, design.effort, catalogue.parameters
    structure, gauges = structure_of(stock, status=False)
    if stock.catch_free and not any(index.fleet for index in stock.indices):
        structure = structure._replace(first_gauge=len(stock.fleets))
    fleet, index = ints(catalogue.places["effort_level"]), ints(catalogue.places["q"])
    free = [place for place, parameter in enumerate(parameters) if parameter.free]
    on_ridge = [] if stock.catch_free else [p for p in free if p in fleet + LEVEL or p in fleet + START_RATIO]
    order = on_ridge + [place for place in free if place not in on_ridge]
    slot = np.full(len(parameters), -1)
    slot[order] = cells.size + np.arange(len(order))
    special = {*on_ridge, *(index + Q), PRODUCTIVITY, *([R0] if anchored else [])}
    scalars = Scalars(
        priors=floats([prior_row(parameter) for parameter in parameters]),
        slot=ints(slot),
        plain=ints([place for place in free if place not in special]),
        fleet=fleet,
        survey=index,
        measure=MEASURES.index(stock.productivity_measure),
    )

    # Only a catch with an effort state of its own can place R0.
    observation = np.full(design.relative_effort.shape, -1)
    observation[design.catch.cells.series, design.catch.cells.year] = np.arange(design.catch.cells.size)
    own = observation[cells.series, cells.year]
    anchor = np.zeros(design.catch.cells.size)
    anchor[own[own >= 0]] = (
        design.catch.precision[own[own >= 0]] / design.catch.precision[own[own >= 0]].sum()
    )
    data = _data(design, gauges.indices, index, anchor)
    error_class, cell_anchor = (
        np.where(own >= 0, data.error_class[own], -1),
        np.where(own >= 0, data.share[own], 0),
    )
    effort = Effort(
        stock.catch_free,
        cells,
        design.line,
        floats(design.along),
        floats(design.relative_effort),
        ints(error_class),
        floats(cell_anchor),
    )
    ridge = Ridge(anchored, np.zeros(3), np.ones(3), np.zeros((1, 1, 1, cells.size + len(on_ridge) + 1)))
    recruitment = Drift(design.recruitment, cells.size + len(order))
    catchability = Drift(design.catchability, recruitment.first + design.recruitment.size)
    size = catchability.first + design.catchability.size
    return Plan(structure, scalars, effort, ridge, data, recruitment, catchability, size)


def new_work(plan: Plan) -> Work:
    fleets, years = plan.effort.relative.shape
    return Work(
        state=new_state(plan.structure, years + EQUILIBRIA),
        scalars=plan.scalars.priors[:, MU].copy(),
        log_f=np.zeros(plan.ridge.offsets.shape[3] - 1),
        cell_f=np.zeros(plan.effort.cells.size),
        f=np.zeros((fleets, years)),
        luck=np.ones(years),
        deviations=np.zeros(plan.size),
        sd=np.zeros(plan.data.omega.size),
        log_sd=np.zeros(plan.data.omega.size),
        fitted=np.zeros(plan.data.log_value.size),
        residuals=np.zeros(plan.data.log_value.size),
        standard=np.zeros(years),
        spline=np.zeros((3, 3, 4)),
        nodes=np.zeros((3, 4), dtype=np.int64),
    )
