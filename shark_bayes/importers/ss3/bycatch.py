"""Indices of effort, and the removals of bycatch fleets, which are known only from their discards."""

from contextlib import suppress

import numpy as np
import pandas as pd

from shark_bayes.importers.ss3.control import DISCARDS, INDEX
from shark_bayes.importers.ss3.data import EFFORT
from shark_bayes.importers.ss3.importing import Importing, rounded
from shark_bayes.importers.ss3.indices import weighted_points
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.samples import in_super_period
from shark_bayes.stock.priors import log_sd_of

#: The units of discards, and two of their kinds of error. The others are CVs.
FRACTION = 2
NUMBERS = 3
NORMAL_SE = -1
LOG_SE = -2


def follow_effort(job: Importing, number: int, years: pd.Index) -> dict:
    """The keys of a fleet whose f follows its index of effort, if it has one for each of these years."""
    rows = job.data.indices
    name = job.names[number]
    rows = rows[(rows["fleet"] == number) & (rows["value"] > 0) & rows["year"].isin(years)]
    if job.data.fleets[number].index_units != EFFORT or job.weight(INDEX, number) <= 0:
        return {}
    if in_super_period(rows).any() or rows["year"].nunique() < max(len(years), 2):
        return {}
    values, se = weighted_points(job, number, rows)
    year = rows["year"].astype(int)
    job.effort[name] = values.groupby(year).sum()
    job.draft.carried.append(f"The effort of {name}, which its f follows within the median SE.")
    return {"effort_column": name, "rho": 0.0, "sd": rounded(se.median(), 3)}


def _spread_over_periods(job: Importing, number: int, rows: pd.DataFrame) -> pd.DataFrame:
    """A super-period's one mean is shared among its years by effort, with errors that add up to its own."""
    name = job.names[number]
    pooled = in_super_period(rows)
    effort = rows["year"].map(job.effort[name]) if name in job.effort else pd.Series(1.0, rows.index)
    parts = [rows[~pooled & (rows["fleet"] > 0)]]
    for _, period in rows[pooled].groupby(((rows["month"] < 0).cumsum() - 1) // 2):
        share = effort[period.index].fillna(0)
        for mean, se in period[period["fleet"] > 0][["value", "se"]].head(1).to_numpy():
            parts.append(period.assign(value=mean * share / share.mean(), se=se * np.sqrt(len(period))))
    if len(parts) > 1:
        job.draft.carried.append(
            f"The mean discards of {name} over a super-period, shared among its years "
            f"{'by effort' if name in job.effort else 'equally'}, each with a wider SE."
        )
    return pd.concat(parts)


def _dead_share(job: Importing, number: int, year: int) -> float:
    """Deaths for each discarded fish; 1 where the control file does not say."""
    fish = dict.fromkeys(("selected", "dead", "retained"), 0.0)
    if job.selectivity is None:
        return 1.0
    for fate in fish:
        with suppress(Unreadable):  # as is a curve that is 0 throughout
            fish[fate] = float(job.abundance(in_numbers=True) @ job.selectivity.at_age(number, year, fate))
    discarded = fish["selected"] - fish["retained"]
    return fish["dead"] / discarded if discarded > fish["retained"] else 1.0


def discard_units(job: Importing, number: int) -> int | None:
    """None unless the fitted discards give its removals: a single amount does so only with effort."""
    settings, points = job.data.discards
    own = settings[(settings["fleet"] == number) & (settings["units"] != FRACTION)]
    rows = points[(points["fleet"].abs() == number) & points["year"].isin(job.data.years)]
    fitted = ((rows["fleet"] > 0) & (rows["value"] > 0)).any() and job.weight(DISCARDS, number) > 0
    series = rows["year"].nunique() > 1 or job.data.fleets[number].index_units == EFFORT
    return int(own["units"].iloc[0]) if len(own) and fitted and series else None


def dead_discards(job: Importing, number: int) -> pd.DataFrame:
    """Rows of year, value and log-scale se, as the catches have."""
    settings, points = job.data.discards
    rows = points[points["fleet"].abs() == number]
    error = settings.query("fleet == @number")["error"].iloc[0]
    se = rows["se"] + (job.control.adjustments.get((DISCARDS, number), 0) if job.control else 0)
    if error != LOG_SE:
        se = log_sd_of(se / rows["value"] if error == NORMAL_SE else se)
    rows = _spread_over_periods(job, number, rows.assign(se=se))
    rows = rows[rows["year"].isin(job.data.years) & (rows["value"] > 0)].astype({"year": int})
    return rows.assign(value=rows["value"] * [_dead_share(job, number, year) for year in rows["year"]])
