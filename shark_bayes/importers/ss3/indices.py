"""The indices of an imported stock."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.importers.draft import safe_names
from shark_bayes.importers.ss3.biology import MID_YEAR
from shark_bayes.importers.ss3.control import INDEX
from shark_bayes.importers.ss3.data import EFFORT
from shark_bayes.importers.ss3.gears import Gears
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.patterns import Unreadable
from shark_bayes.importers.ss3.priors import carried, stated_prior
from shark_bayes.importers.ss3.samples import in_super_period
from shark_bayes.stock.priors import log_sd_of
from shark_bayes.tables.series import MAX_ERROR

NUMBERS = 0
BIOMASS = 1
SPAWNERS = 30
DEPLETION = 34
NOT_FITTED = -2
NORMAL_ERROR = -1
ABOUT_THE_MEAN = 1
_OTHER_UNITS = {EFFORT: "effort"} | dict.fromkeys((31, 32, 33, 36), "recruitment")
_LINKS = {2: "shared with another fleet", 3: "a power of abundance", 5: "offset from abundance"}
_LINKS |= {4: _LINKS[2], 6: _LINKS[3]}


def _fitted_points(job: Importing) -> pd.DataFrame:
    given = job.data.indices
    rows = given.assign(month=given["month"].abs() % 1000, timed=given["month"].abs() > 999)
    pooled = in_super_period(given)
    fitted = rows["year"].isin(job.data.years) & (rows["fleet"] > 0)
    reasons = {
        "switched off or outside the years": ~fitted,
        "in super-periods, though Stock Synthesis fits them": fitted & pooled,
        "not positive, though Stock Synthesis fits them": fitted & ~pooled & (rows["value"] <= 0),
    }
    for reason, lost in reasons.items():
        if lost.any():
            whose = listed(job.names[abs(int(fleet))] for fleet in rows["fleet"][lost])
            job.draft.dropped.append(f"{lost.sum()} index points that are {reason}: {whose}.")
    if (fitted & (pooled | (rows["value"] <= 0))).any():
        job.fitted_differently.append("index points that are pooled or not positive")
    return rows[fitted & ~pooled & (rows["value"] > 0)].astype({"year": int, "fleet": int})


def _parts(job: Importing, number: int, rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A series for each block of q, and for each month where a year has several points."""
    labels = pd.Series(job.names[number], rows.index)
    name = job.names[number]
    setup = job.control and job.control.catchability.get(number)
    for span in setup.q.blocks if setup and not setup.floats else ():
        labels[rows["year"].between(span.start, span.stop - 1)] = f"{name}_from{span.start + job.shift}"
    if labels.nunique() > 1:
        job.draft.carried.append(
            f"The blocks on the q of {name}, as indices with a q each: {listed(labels)}."
        )
    if rows["year"].duplicated().any():
        labels += rows["month"].map("_month{:g}".format)
        job.draft.dropped.append(f"The one q of {name}: it is an index for each month, with a q each.")
        job.fitted_differently.append("a shared q")
    for label, part in rows.groupby(labels, sort=False):
        yield str(label), part.drop_duplicates("year").set_index("year")


def weighted_points(job: Importing, number: int, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The values and their log-scale SEs, with the control file's adjustments."""
    values = rows["value"]
    se = rows["se"]
    error = job.data.fleets[number].index_error
    if job.control:
        se = (se + job.control.adjustments.get((INDEX, number), 0)).clip(lower=0.001)
        setup = job.control.catchability.get(number)
        if setup and setup.extra_sd and not setup.extra_sd.estimated:
            se = se + setup.extra_sd.value
    if error == NORMAL_ERROR:
        se = log_sd_of(se / values)
    elif error == ABOUT_THE_MEAN:
        values = values * np.exp(se**2 / 2)
    se = se / np.sqrt(weight) if (weight := job.weight(INDEX, number)) > 0 else se
    if (se > MAX_ERROR).any():
        job.draft.carried.append(
            f"SEs of {job.names[number]} above {MAX_ERROR}, as {MAX_ERROR}: they weigh little."
        )
    return values, se.clip(upper=MAX_ERROR)


def _spawner_keys(job: Importing, name: str) -> dict:
    """Spawning output is the numbers at the spawning month, each age weighted by its output."""
    keys = {"unit": "numbers", "month": int(job.data.spawning_month)}
    output = job.population.mean(lambda morph: morph.reproduction()[1]) if job.population else np.zeros(2)
    if np.isfinite(output).all() and output[1:].max() > 0:
        return keys | {"selectivity": job.add_curve("spawning_output", output)}
    job.draft.needed.append(f"That {name}, an index of spawning output, may stand as one of mature weight.")
    return keys | {"unit": "weight", "selectivity": "maturity"}


def _keys(job: Importing, gears: Gears, number: int, name: str, rows: pd.DataFrame) -> dict:
    data = job.data
    fleet = job.data.fleets[number]
    if fleet.index_units in (SPAWNERS, DEPLETION):
        job.of_spawners.add(number)
        return _spawner_keys(job, name)
    keys: dict = {"unit": "numbers" if fleet.index_units == NUMBERS else "weight"}
    month = float(np.clip(rows["month"].median(), 1, 12.99))
    time = MID_YEAR
    if not fleet.whole_season or rows["timed"].any():
        keys["month"] = int(month)
        time = data.key_time(month)
        if np.ptp(rows["month"]) >= 2:
            job.draft.dropped.append(f"The differing months of {name}: every point is in month {int(month)}.")
    elif data.seasons.size > 1:
        season = (data.season_starts <= (month - 1) / 12 + 1e-9).sum() - 1
        time = data.season_starts[season] + data.seasons[season] / 2
        keys["month"] = int(12 * time + 1e-6) + 1
    in_numbers = fleet.index_units == NUMBERS
    return keys | gears.keys(number, f"index {name}", rows.index, in_numbers=in_numbers, time=time)


def _known_q(job: Importing, gears: Gears, number: int) -> Any:
    """A fixed q or its prior, for each fish or kg that our curves select; None if it cannot be had."""
    assert job.control is not None
    setup = job.control.catchability[number]
    fleet = job.data.fleets[number]
    year = job.data.years[0]
    if job.data.areas > 1 or setup.q.variation or fleet.index_units not in (NUMBERS, BIOMASS):
        return None
    with suppress(Unreadable):
        scale = float(np.prod([curves.scale(number, year) for curves in gears.axes])) / 1000

        def ours(value: float) -> float:
            return scale * float(value if fleet.index_error == NORMAL_ERROR else np.exp(value))

        if setup.q.estimated or setup.floats:
            return carried(stated_prior(setup.q), ours, logged=True)
        return ours(setup.q.value) if 0 < ours(setup.q.value) < np.inf else None
    return None


def _catchability(job: Importing, gears: Gears, number: int, keys: dict[str, Any]) -> float | None:
    """Adds what is known of q to ``keys``, and says what is lost. Returns the q of an index of depletion."""
    draft = job.draft
    name = job.names[number]
    fleet = job.data.fleets[number]
    if not (setup := job.control and job.control.catchability.get(number)):
        return None
    if setup.link in _LINKS:
        draft.needed.append(
            f"That {name} can be fitted in proportion to abundance, with a q of its own: in Stock Synthesis "
            f"it is {_LINKS[setup.link]}."
        )
        job.fitted_differently.append(
            f"an index that is {_LINKS[setup.link]}" if setup.link not in (2, 4) else "a shared q"
        )
    if ways := [way for way in setup.q.variation if way != "time blocks" and not setup.floats]:
        draft.needed.append(
            f"That {name} can have a constant q, though it has {listed(ways)}: a change in q will be read as "
            "one in abundance. See catchability_deviations."
        )
        job.fitted_differently.append("changes in catchability")
    if fleet.index_units == DEPLETION:
        return setup.q.value if fleet.index_error == NORMAL_ERROR else float(np.exp(setup.q.value))
    if setup.link == 1 and (setup.q.prior_type if setup.q.estimated or setup.floats else True):
        known = "its prior" if setup.q.estimated or setup.floats else "its fixed value"
        if q := _known_q(job, gears, number):
            keys["q"] = q
            draft.carried.append(f"For the q of {name}, {known}.")
        else:
            text = f"For the q of {name}, {known}: here it is free, and says nothing of stock size."
            draft.dropped.append(text)
            job.fitted_differently.append("a known q")
    return None


def _note_errors(job: Importing, numbers: list[int]) -> None:
    draft = job.draft
    errors = {job.names[n]: job.data.fleets[n].index_error for n in numbers}
    if len(kinds := set(errors.values())) == 1 and (df := kinds.pop()) > 2:
        draft.sections["errors"]["index_df"] = float(df)
        draft.carried.append(f"Student-t index errors, with {df} degrees of freedom.")
    elif heavy := listed(name for name, kind in errors.items() if kind > ABOUT_THE_MEAN):
        draft.dropped.append(f"The Student-t errors of {heavy}: outliers weigh more. See errors.index_df.")
    if normal := listed(name for name, kind in errors.items() if kind == NORMAL_ERROR):
        draft.dropped.append(f"The normal errors of {normal}: they are lognormal with the same CVs.")
    if weighted := listed(
        job.names[n] for n in numbers if job.weight(INDEX, n) > 0 and job.weight(INDEX, n) != 1
    ):
        draft.carried.append(f"The lambdas of {weighted}, by dividing the SEs by their square roots.")


def add_indices(job: Importing, gears: Gears) -> None:
    draft = job.draft
    values = dict[str, pd.Series]()
    errors = {}
    numbers = []
    for number, own in _fitted_points(job).groupby("fleet"):
        fleet = job.data.fleets[number]
        extra = dict[str, Any]()
        if job.names[number] in job.effort:
            continue
        if fleet.index_units not in (NUMBERS, BIOMASS, SPAWNERS, DEPLETION):
            what = _OTHER_UNITS.get(fleet.index_units, "something other than abundance")
            draft.dropped.append(
                f"Index {job.names[number]}, which measures {what} (units {fleet.index_units})."
            )
            if job.weight(INDEX, number) > 0:
                job.fitted_differently.append(f"an index of {what}")
            continue
        if job.weight(INDEX, number) <= 0 or fleet.index_error == NOT_FITTED:
            extra["use"] = False
            draft.dropped.append(
                f"Index {job.names[number]}, which has no weight: it is written with use = false."
            )
        else:
            numbers.append(number)
        q = _catchability(job, gears, number, extra) if "use" not in extra else None
        if fleet.index_units == DEPLETION:
            extra["relative"] = True
        setup = job.control and job.control.catchability.get(number)
        if job.control and not (setup and setup.extra_sd and setup.extra_sd.estimated):
            extra["weighting"] = "fixed"
        for label, rows in _parts(job, number, own):
            name = safe_names([*values, label])[-1]
            job.fleet_of[name] = number
            points, errors[name] = weighted_points(job, number, rows)
            values[name] = points / (q or 1)
            draft.sections["indices"][name] = _keys(job, gears, number, name, rows) | extra
    if not values:
        text = "An index of abundance, under [index_data]: the data file has none to carry over."
        draft.needed += [] if job.sampled else [text]
        return
    for file, columns in (("indices.csv", values), ("index_se.csv", errors)):
        table = pd.DataFrame(columns).sort_index().map(lambda value: rounded(value, 12))
        draft.tables[file] = table.set_axis(pd.Index(table.index + job.shift, name="year"))
    draft.sections["index_data"] = {
        "file": "indices.csv",
        "se_file": "index_se.csv",
        "weighting": "extra_variance",
    }
    draft.carried.append(f"Indices with their months and SEs: {listed(values)}.")
    if widened := listed(name for name, keys in draft.sections["indices"].items() if "weighting" not in keys):
        draft.carried.append(
            f"An estimated extra SD, added in quadrature and under the default prior: {widened}."
        )
    _note_errors(job, numbers)
