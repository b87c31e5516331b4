"""Indices as the model fits them: their years, weights and catchability."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import suggest
from shark_bayes.readers import spec
from shark_bayes.readers.data_tables import named_tables
from shark_bayes.readers.gears import read_gears
from shark_bayes.readers.index_columns import Survey
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.stock.priors import Prior, fixed
from shark_bayes.stock.resolved import START, Fleet, Index

#: Flat on the log scale over any unit of index and size of stock.
FLAT_Q = Prior(dist="loguniform", lower=1e-30, upper=1e30)
#: A short series can lie on a line by chance.
LEAST_SCATTER = 0.1


def scatter_cv(values: pd.Series) -> float:
    """A series' CV about its own log-linear trend; NaN for fewer than three points."""
    if values.size < 3:
        return np.nan
    year = values.index.to_numpy() - values.index[0]
    logs = np.log(values.to_numpy())
    residuals = logs - np.polyval(np.polyfit(year, logs, 1), year)
    return max(float(np.sqrt(np.expm1(residuals @ residuals / (values.size - 2)))), LEAST_SCATTER)


def _errors(reading: Reading, survey: Survey, mean_rank: float) -> tuple[pd.Series, pd.Series]:
    """Each point's multiplier of the overall CV, and its known CV."""
    given = survey.given
    place = f"indices.{survey.name}"
    own = reading.error_lambdas(given, place, survey.values.index, survey.values.index)
    scaled = own * reading.spec.errors.index_lambda
    if given.weighting == "equal":
        if survey.cv.notna().any() and "weighting" not in given.model_fields_set:
            reading.notes.append(
                f"'{survey.name}' has CVs, which equal weighting does not use. "
                'Set weighting = "extra_variance" to use them.'
            )
        return scaled, 0 * own
    if given.weighting == "rank":
        if given.rank is None:
            reading.problem(place, "Weighting is by rank, but this index has none.", "Add rank (1 is best).")
        return scaled * (given.rank or 1) / mean_rank, 0 * own
    default = scatter_cv(survey.values) if given.default_cv == "scatter" else given.default_cv
    cv = survey.cv if default is None else survey.cv.fillna(default)
    if given.weighting == "extra_variance":
        if 0 < cv.count() < cv.size:
            reading.notes.append(
                f"'{survey.name}' has no CV in {year_spans(cv.index[cv.isna()])}, so those points have only "
                "the extra variance and weigh most. Set default_cv to change that."
            )
        cv = cv.fillna(0)
    if len(bad := cv.index[~(cv >= 0 if given.weighting == "extra_variance" else cv > 0)]):
        remedy = "Give cv, cv_file or se_file, or default_cv for the points that have none."
        reading.problem(place, f"There is no positive CV for {year_spans(bad)}.", remedy)
    return (scaled * cv, 0 * own) if given.weighting == "cv" else (0 * own, own * cv)


def _sampling(
    reading: Reading, name: str, given: spec.Survey, place: str, fleets: list[Fleet]
) -> dict[str, Any]:
    """When a series meets the fish, and which it selects."""
    named = {fleet.name: fleet for fleet in fleets}
    if given.fleet is not None and fleets and given.fleet not in named:
        reading.problem(f"{place}.fleet", f"There is no fleet '{given.fleet}'.", suggest(given.fleet, named))
    if given.fleet is not None and given.month is not None:
        reading.problem(place, "The timing is given twice.", "Keep month or fleet.")
    own = {"name": name, "label": given.label or name, "month": given.month, "fleet": given.fleet}
    return own | read_gears(reading, name, given, place, named.get(given.fleet or ""))


def make_samplers(
    reading: Reading, fleets: list[Fleet], indices: list[Index], years: NDArray[np.int64]
) -> list[Index]:
    """Surveys that give compositions alone, each as an index with no points."""
    empty: Any = dict.fromkeys(("values", "omega", "known_cv"), np.full(years.size, np.nan))
    for name in reading.spec.surveys.keys() & {each.name for each in (*fleets, *indices)}:
        remedy = "Remove this table: compositions may name a fleet or an index."
        reading.problem(f"surveys.{name}", "A fleet or an index has this name.", remedy)
    return [
        Index(
            **_sampling(reading, name, given, f"surveys.{name}", fleets) | empty,
            unit="numbers",
            weighting="fixed",
            q=fixed(1),
        )
        for name, given in reading.spec.surveys.items()
    ]


def _index(
    reading: Reading, survey: Survey, fleets: list[Fleet], years: NDArray[np.int64], mean_rank: float
) -> Index:
    given = survey.given
    place = f"indices.{survey.name}"
    sampling = _sampling(reading, survey.name, given, place, fleets)
    if given.q is not None and reading.spec.form == "catch_free" and not given.relative:
        reading.problem(
            f"{place}.q", "A catch-free stock has no absolute size.", "Remove q, or set relative = true."
        )
    omega, known_cv = _errors(reading, survey, mean_rank)
    extra = given.weighting == "extra_variance"
    drift = given.catchability_deviations
    q = given.q if given.q is not None else 1.0 if given.relative else FLAT_Q
    return Index(
        **sampling,
        values=survey.values.reindex(years),
        omega=omega.reindex(years),
        known_cv=known_cv.reindex(years),
        unit=given.unit,
        weighting=given.weighting,
        relative=given.relative,
        q=reading.parameter(q, f"{place}.q"),
        extra_sd=reading.parameter(given.extra_sd, f"{place}.extra_sd") if extra else fixed(0),
        residual_rho=reading.parameter(given.residual_rho, f"{place}.residual_rho", -1, 1),
        catchability=reading.process(drift, f"{place}.catchability_deviations") if drift else None,
    )


def _by_q_block(index: Index, starts: list[int], years: NDArray[np.int64]) -> list[Index]:
    """An index for each block, since each has its own q."""
    names = [(index.name, index.label)]
    names += [(f"{index.name}_{year}", f"{index.label} from {year}") for year in sorted(set(starts))]
    block = np.searchsorted(sorted(set(starts)), years, side="right")
    return [
        index.replace(name=name, label=label, values=np.where(block == at, index.values, np.nan))
        for at, (name, label) in enumerate(names)
    ]


def make_indices(
    reading: Reading, surveys: list[Survey], fleets: list[Fleet], years: NDArray[np.int64]
) -> list[Index]:
    ranks = [survey.given.rank or 1 for survey in surveys if survey.given.weighting == "rank"]
    indices = []
    unstated = []
    for survey in surveys:
        index = _index(reading, survey, fleets, years, float(np.mean(ranks or 1)))
        if len(outside := survey.values.index.difference(years)):
            reading.notes.append(
                f"'{index.name}' has points outside the model's years ({year_spans(outside)}), which are not "
                "fitted. Set first_year or last_year to take them in."
            )
        parts = _by_q_block(index, survey.given.q_blocks, years)
        reading.notes += [
            f"'{part.name}' has fewer than two points, so it shows no trend and is left out."
            for part in parts
            if not part.informative
        ]
        indices += (kept := [part for part in parts if part.informative])
        chosen = survey.given.selectivity or index.fleet or index.relative or index.name in reading.sampled
        if kept and not chosen:
            unstated.append(index.name)
    if unstated:
        reading.assumed["index selectivity"] = (
            f"Every age is fully selected by {', '.join(unstated)}, the default."
        )
    if not (indices or reading.sampled or named_tables(reading.spec) or reading.problems):
        cause = f"No index has two points from {years[0]} to {years[-1]}, so none shows a trend."
        reading.problem("indices", cause, "Give a longer one, or set first_year and last_year to take it in.")
    return indices


def check_unfished_start(reading: Reading, indices: list[Index], years: NDArray[np.int64]) -> None:
    """Warn of a depletion that no parameter can fit, since the stock starts unfished."""
    if any(name == START or name < str(years[0]) for name in reading.spec.recruitment.regime):
        return
    for index in indices:
        if index.relative and not index.q.free and (first := index.values[0] / index.q.mu) < 0.99:
            reading.notes.append(
                f"'{index.name}' puts the stock at {first:.3g} of its unfished level in {years[0]}, but "
                "the model "
                "starts unfished then, so that point cannot be fitted. Give start.depletion (a prior on "
                "first-year SSF/SSF0) or start.f_hist, or an earlier first_year with its catches."
            )
            reading.assumed["unfished start"] = reading.notes[-1]
