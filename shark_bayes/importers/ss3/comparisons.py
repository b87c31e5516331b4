"""Our selectivity, expected indices and expected compositions beside those of a Report.sso."""

from typing import NamedTuple

import numpy as np

from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.replay import Replay
from shark_bayes.importers.ss3.results import Results


class Gap(NamedTuple):
    size: float
    series: str
    year: int


def selectivity_gaps(job: Importing, results: Results, replay: Replay) -> list[Gap]:
    """In each year with data, the largest difference at any age between curves scaled to peak at 1."""
    data = job.data
    stock = replay.model.stock
    reported = results.selectivity()
    season = int((data.season_starts <= 0.5).sum())
    gaps = []
    for series in (*stock.fleets, *stock.indices):
        fleet = job.fleet_of.get(series.name)
        if fleet is None or fleet in job.of_spawners:
            continue
        for year, value, ours in zip(
            stock.years.tolist(), series.values, replay.model.selectivity(series.name), strict=True
        ):
            curves = [reported.get((fleet, year - job.shift, season, sex), []) for sex in range(data.sexes)]
            if value > 0 and all(len(curve) == data.max_age + 1 for curve in curves):
                theirs = np.array(curves)[:, job.first_age :].ravel()
                gaps.append(Gap(np.abs(ours / ours.max() - theirs / theirs.max()).max(), series.name, year))
    return gaps


def index_gaps(job: Importing, results: Results, replay: Replay) -> list[Gap]:
    """Relative differences in each index's expected values, once the two are on one scale."""
    reported = results.table("INDEX_2", ["Fleet", "Yr", "Obs", "Exp"]).query("Exp > 0")
    stock = replay.model.stock
    gaps = []
    for index in stock.indices:
        own = reported[reported["Fleet"] == job.fleet_of[index.name]]
        own = own.assign(year=own["Yr"].astype(int) + job.shift)
        own = own[own["year"].isin(stock.years[index.values > 0])]
        # Of several points in a year, this index holds the one with its value.
        distance = (own["Obs"] - index.values[own["year"].to_numpy() - stock.first_year]).abs()
        theirs = own.loc[distance.sort_values().index].drop_duplicates("year").set_index("year")["Exp"]
        if len(theirs) > 1:
            log_ratio = np.log(replay.run.indices[index.name][theirs.index] / theirs)
            relative = np.expm1(log_ratio - log_ratio.mean()).abs()
            gaps += [Gap(size, index.name, year) for year, size in relative.items()]
    return gaps


def composition_gaps(job: Importing, results: Results, replay: Replay, by: str) -> list[Gap]:
    """Relative differences in the expected mean length or age, of samples that were not pooled."""
    section = {"length": "FIT_LEN_COMPS", "age": "FIT_AGE_COMPS"}[by]
    lengths = ["Lbin_lo", "Lbin_hi"] if by == "age" else []
    reported = results.table(section, ["Fleet", "Yr", "Part", "All_exp_mean", *lengths])
    if lengths:  # ages at length cover only some lengths
        span = reported["Lbin_hi"] - reported["Lbin_lo"]
        reported = reported[span == span.max()]
    means = reported.groupby(["Fleet", "Yr", "Part"])["All_exp_mean"].agg(list).to_dict()
    gaps = []
    for (kind, series, year), ours in replay.run.mean_sizes.items():
        source = job.sample_sources.get((kind, series, year))
        theirs = means.get(source, []) if kind == by else []
        if len(ours) == len(theirs) == 1:
            mean = ours[0] + 0.5 * (by == "age")  # the report takes the middle of each age
            gaps.append(Gap(abs(mean / np.float64(theirs[0]) - 1), series, year))
    return gaps
