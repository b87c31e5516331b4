"""From a checked specification to a stock, with everything that is wrong gathered on the way."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from shark_bayes.errors import refuse
from shark_bayes.readers.age_table import AgeTable, with_unit_of_males
from shark_bayes.readers.biology import read_biology
from shark_bayes.readers.compositions import for_stock, in_years, read_samples, with_length_bins
from shark_bayes.readers.data_tables import with_data_tables
from shark_bayes.readers.demography import from_demography, with_medians
from shark_bayes.readers.fleet_columns import fleet_table
from shark_bayes.readers.fleets import read_fleets
from shark_bayes.readers.gears import check_gears, default_curves
from shark_bayes.readers.index_columns import Survey, read_surveys
from shark_bayes.readers.indices import check_unfished_start, make_indices, make_samplers
from shark_bayes.readers.published import read_published
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.recruitment import read_productivity, read_r0
from shark_bayes.readers.selectivity import known_curve, read_curves
from shark_bayes.readers.spec import MAX_YEARS
from shark_bayes.readers.start import MAX_STARTING_F, with_initial_fishing
from shark_bayes.readers.yearly_biology import note_usual_years, with_yearly_values
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.resolved import Fleet, Stock
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR, YearSeries


def _years(reading: Reading, table: YearSeries, surveys: list[Survey]) -> tuple[int, int, int]:
    spec = reading.spec
    listed = table.values.dropna(how="all").index
    if listed.empty:
        raise refuse(table.path, "", "This table holds no values.", "Fill it in.")
    first = spec.first_year or int(listed[0])
    last = spec.last_year or int(listed[-1])
    latest = max((int(survey.values.index[-1]) for survey in surveys if survey.values.size > 1), default=last)
    if spec.last_year is None and spec.form == "catch" and latest > last:
        reading.notes.append(
            f"An index runs to {latest} but the catch ends in {last}, so the model runs to {latest} and "
            f"estimates the catches between. Set last_year = {last} to stop with the catch."
        )
        last = latest
    if not 1 < last - first + 1 <= MAX_YEARS:
        cause = f"The model would run from {first} to {last}; the limit is {MAX_YEARS} years."
        raise reading.error(
            "first_year", cause, f"Set first_year and last_year to span 2 to {MAX_YEARS} years."
        )
    modern = spec.modern_start or first
    if modern > last:
        reading.problem(
            "modern_start", f"{modern} is after the last year.", f"Give a year from {first} to {last}."
        )
    return first, last, max(modern, first)


def _default_name(path: Path) -> str:
    stem = path.resolve().parent.name if path.stem == "stock" else path.stem
    return re.sub(r"[^\w.\-]+", "_", stem).lstrip(".-")[:80] or "stock"


def assemble(reading: Reading, run: str) -> Stock:
    reading.spec = with_medians(reading.spec)
    spec = reading.spec
    name = reading.spec.name or _default_name(reading.path)
    surveys: list[Survey] = []
    fleets: list[Fleet] = []
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)  # without a catch table the indices can still be checked
    measure: Any
    with_unit_of_males(reading)
    sampled = read_samples(reading)
    with reading.carrying_on():
        ages = AgeTable(reading)
        biology = with_length_bins(
            read_biology(ages, lengths_sampled="length" in reading.sampled.values()),
            sampled,
            spec.life_history.length_bins,
        )
        sampled = [for_stock(ages, biology, each) for each in sampled]
        curves = read_curves(ages, biology)
        if spec.demography and not reading.problems:
            measure = "alpha"
            biology, productivity = from_demography(ages, biology, spec.demography)
        elif not spec.demography:
            measure, productivity = read_productivity(ages, biology)
        ages.note_unused()
        if not reading.problems:
            biology = with_yearly_values(reading, biology)
    with reading.carrying_on():
        surveys = read_surveys(reading)
    with reading.carrying_on():
        table = fleet_table(reading)
        first, last, modern = _years(reading, table, surveys)
        years = np.arange(first, last + 1)
        fleets = read_fleets(reading, table, years, modern)
    indices = make_indices(reading, surveys, fleets, years)
    samplers = make_samplers(reading, fleets, indices, years)
    with reading.carrying_on():
        published = read_published(reading, name, years)
    cv = reading.parameter(spec.errors.cv, "errors.cv")
    f_hist = reading.parameter(spec.start.f_hist, "start.f_hist", 0, MAX_STARTING_F, or_lower=True)
    depletion = spec.start.depletion
    beta = spec.recruitment.beta
    if depletion is not None and "f_hist" in spec.start.model_fields_set:
        reading.problem("start", "The start is given twice.", "Keep f_hist or depletion.")
    if depletion is not None and spec.start.recruits == "unfished":
        reading.problem(
            "start.recruits", "A depletion is that of an equilibrium.", "Remove one, or give f_hist."
        )
    start_depletion = (
        None if depletion in (None, 1) else reading.parameter(depletion, "start.depletion", 0, 1)
    )
    recruitment_beta = fixed(0) if beta is None else reading.parameter(beta, "recruitment.beta")
    if start_depletion is None and f_hist == fixed(0) and not spec.start.fleets:
        check_unfished_start(reading, indices, years)
    start_curve = known_curve(reading, spec.start.selectivity, "start.selectivity")
    varying = spec.recruitment.deviations
    deviations = reading.process(varying, "recruitment.deviations") if varying else None
    r0 = read_r0(reading)
    points = spec.reference_points
    for key in ("recent_years", "status_years", "f_status_years"):
        if (getattr(points, key) or 0) > years.size:
            cause = f"The model has only {years.size} years."
            reading.problem(f"reference_points.{key}", cause, "Give that many or fewer.")
    if spec.form == "catch" and not spec.effort.historic_fishing:
        reading.problem(
            "effort.historic_fishing", "This is for the catch-free form.", "Set first_year instead."
        )
    reading.settle()
    if curves[start_curve].like or any(term.free for term in curves[start_curve].terms.values()):
        reading.problem("start.selectivity", "This curve has a prior.", "Name a curve that is fixed.")
    note_usual_years(reading, biology, years)
    curves |= default_curves(ages, biology)
    check_gears(reading, curves, series := [*fleets, *indices, *samplers])
    compositions = in_years(reading, sampled, [each.name for each in series], years)
    reading.settle()
    stock = Stock(
        name=name,
        run=run,
        title=spec.title or name,
        description=spec.description,
        catch_free=spec.form == "catch_free",
        first_year=first,
        last_year=last,
        modern_start=modern,
        biology=biology,
        r0=r0,
        productivity_measure=measure,
        productivity=productivity,
        recruitment=deviations,
        f_hist=f_hist,
        hist_selectivity=start_curve,
        curves=curves,
        fleets=fleets,
        indices=indices,
        cv=cv,
        catch_df=spec.errors.catch_df,
        index_df=spec.errors.index_df,
        yield_in=spec.reference_points.yield_in,
        yield_of=spec.reference_points.yield_of,
        recent_years=spec.reference_points.recent_years,
        msst="1-M" if isinstance(points.msst, str) else points.msst,
        status_years=points.status_years,
        f_status_years=points.f_status_years or points.status_years,
        published=published,
        assumed={},
        notes=[],
        start_depletion=start_depletion,
        start_on_curve=spec.start.recruits == "equilibrium",
        recruitment_beta=recruitment_beta,
        compositions=compositions,
        spr_proxy=spec.reference_points.spr_proxy or 0.0,
        surveys=[each for each in samplers if each.name in reading.sampled],
    )
    stock = with_initial_fishing(reading, with_data_tables(reading, stock))
    if not (indices or stock.has_samples or reading.problems):
        reading.problem("indices", "No index or sample lies in the model's years.", "Give one.")
    reading.settle()
    return stock.without_idle_curves()
