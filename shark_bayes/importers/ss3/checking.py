"""The check of an imported stock against Stock Synthesis's results, and those results as [published]."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from shark_bayes.importers.ss3.comparisons import Gap, composition_gaps, index_gaps, selectivity_gaps
from shark_bayes.importers.ss3.differences import CURVE_TOLERANCE, LINKED_REGIME
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.life_history import LATER_SPAWNERS
from shark_bayes.importers.ss3.replay import Replay, replay, their_depletion
from shark_bayes.importers.ss3.results import Results
from shark_bayes.stock.resolved import IMPORT_CHECK, Stock

#: A larger relative gap in spawning output fails the check.
TOLERANCE = 0.05
#: A larger relative gap in an expected index or mean size is warned of.
_FIT_TOLERANCE = 0.1
#: A change in R0 of this size is far within its uncertainty.
_SLIGHT = 0.03
_SOURCE = "Stock Synthesis"
#: Features that change the population's path at given estimates, and not merely the estimates.
_DYNAMIC = (
    "areas",
    "sex change",
    "bycatch",
    "predators",
    "dead discards",
    "changes in biology over time",
    "changes in cohort growth or movement",
    "changes in a catch multiplier",
    "yearly changes in selectivity",
    LINKED_REGIME,
    "catches of age 0",
    "a series of age 0 alone",
    "platoons",
    "weights by fleet",
    LATER_SPAWNERS,
    "discard mortality by size or age",
    "retention by sex",
    "seasonal growth or weight",
    "other shapes of selectivity curve",
)


def _publish(job: Importing, results: Results) -> None:
    depletion = their_depletion(job, results).map(rounded)
    estimates = {"r0": job.population_estimates.get("r0", math.nan)}
    last = results.derived.get(f"SSB_{job.data.years[-1]}", math.nan)
    estimates["ssf_ssf0"] = last / results.derived["SSB_Virgin"]
    at_msy = results.derived.get("SSB_MSY", 0)
    # The forecast file can put a proxy in the place of MSY.
    if at_msy > 0 and at_msy not in (results.derived.get("SSB_SPR"), results.derived.get("SSB_Btgt")):
        estimates["ssf_ssfmsy"] = last / at_msy
    rows = [
        {"stock": "imported", "run": "base", "quantity": name, "estimate": rounded(value), "source": _SOURCE}
        for name, value in estimates.items()
        if 0 < value < math.inf
    ]
    if not rows:
        return
    job.draft.tables["published.csv"] = pd.DataFrame(rows).set_index("stock")
    job.draft.tables["published_ssf.csv"] = depletion.rename_axis("year").to_frame("ssf")
    job.draft.sections["published"] = {
        "file": "published.csv",
        "stock": "imported",
        "run": "base",
        "label": _SOURCE,
        "trajectory_file": "published_ssf.csv",
    }
    job.draft.carried.append(f"The estimates of {results.path.name}, and its results as [published].")


def _largest(gaps: list[Gap]) -> Gap | None:
    return max((gap for gap in gaps if math.isfinite(gap.size)), default=None)


def _compare_fits(job: Importing, results: Results, replayed: Replay) -> list[str]:
    """Lists each comparison that the results allow, and returns those that fail."""
    comparisons = {
        "Selectivity at age differs": (selectivity_gaps(job, results, replayed), ".2f", CURVE_TOLERANCE),
        "Expected indices differ": (index_gaps(job, results, replayed), ".1%", _FIT_TOLERANCE),
    }
    for by in ("length", "age"):
        gaps = composition_gaps(job, results, replayed, by)
        comparisons[f"The expected mean {by}s of samples differ"] = (gaps, ".1%", _FIT_TOLERANCE)
    failed = []
    for subject, (gaps, style, tolerance) in comparisons.items():
        if gap := _largest(gaps):
            text = f"{subject} by up to {gap.size:{style}} ({gap.series}, {gap.year})."
            job.draft.checks.append(text)
            failed += [text] if gap.size > tolerance else []
    if not results.sections:
        job.draft.checks.append(
            "Selectivity, indices and compositions were not compared: that needs Report.sso."
        )
    return failed


def _likely_causes(job: Importing, replayed: Replay, gaps: pd.Series) -> Iterator[str]:
    """What the run itself shows comes first, and then what the import is known to lack."""
    if job.disagreeing:
        yield "results that are not from this control file"
    nearest = minimize_scalar(
        lambda multiple: np.nan_to_num((replayed.rescaled(multiple) / replayed.theirs - 1).abs().max()),
        bounds=(1 - _SLIGHT, 1 + _SLIGHT),
        options={"xatol": 2e-4},
    )
    if nearest.fun <= min(TOLERANCE, gaps.max() / 2):
        yield (
            "a slight difference in the fish that each catch kills, which heavy fishing compounds (with R0 "
            f"changed by {nearest.x - 1:+.1%}, as a fit is free to do, the gap is {nearest.fun:.1%})"
        )
        return
    if gaps.iloc[0] > TOLERANCE:
        yield f"the starting stock, which already differs by {gaps.iloc[0]:.0%}"
    short = replayed.shortfall[replayed.shortfall > 0.01]
    if short.size and short.index[0] <= gaps.index[gaps > TOLERANCE][0]:
        yield f"a catch in {short.index[0]} that the stock cannot supply"
    if replayed.model.out_of_bounds:
        yield f"estimates outside the bounds of our priors ({listed(replayed.model.out_of_bounds)})"
    if _recruitment_gap(replayed) > TOLERANCE:
        yield "recruitment that does not follow our curve"
    if lacking := [feature for feature in _DYNAMIC if feature in job.left_out]:
        yield f"what this model lacks ({listed(lacking)})"
    if job.data.seasons.size > 1:
        yield "the summing of seasonal catches by year"


def _recruitment_gap(replayed: Replay) -> float:
    return float(np.nan_to_num((replayed.unexplained_recruits - 1).abs().max()))


def _compare_spawning(job: Importing, results: Results, stock: Stock) -> tuple[Replay, list[str]]:
    """Returns the run that is compared, and the warnings."""
    replayed = replay(job, results, stock)
    warnings = []
    ours = replayed.run.depletion.reindex(replayed.theirs.index)
    gaps = (ours / replayed.theirs - 1).abs().fillna(math.inf)
    year = gaps.idxmax()
    job.draft.spawning_gap = float(gaps[year])
    finding = (
        f"At the estimates of {results.path.name}, this stock's spawning output (SSF/SSF0) differs from "
        f"Stock Synthesis's by up to {gaps[year]:.1%} ({replayed.run.depletion[year]:.3g} against "
        f"{replayed.theirs[year]:.3g} in {year})."
    )
    if gaps[year] > TOLERANCE:
        causes = "; ".join(_likely_causes(job, replayed, gaps))
        fallback = "an option that the importer misreads, or results that are not from this data file"
        warnings.append(f"The import failed its check. {finding} The likely cause is {causes or fallback}.")
    else:
        job.draft.checks.append(finding)
    job.draft.checks += warnings
    return replayed, warnings


def _compare(job: Importing, results: Results, stock: Stock) -> list[str]:
    """Returns the warnings."""
    draft = job.draft
    replayed, warnings = _compare_spawning(job, results, stock)
    if (gap := _recruitment_gap(replayed)) > TOLERANCE:
        job.left_out.append("recruitment off our spawner-recruit curve")
        draft.checks.append(
            f"Their recruits differ by up to {gap:.0%} from those of our curve with their deviations, as "
            "under another curve. A fit can follow that only through its own deviations."
        )
    others = []
    if job.disagreeing:
        others.append(
            "The control file and the results disagree on fixed parameters, so their runs may differ: "
            f"{listed(job.disagreeing[:3])}{' and others' * (len(job.disagreeing) > 3)}."
        )
    if replayed.model.out_of_bounds:
        others.append(f"Our priors exclude their estimates of {listed(replayed.model.out_of_bounds)}.")
    draft.checks += others
    if failed := _compare_fits(job, results, replayed):
        others.append(
            f"At Stock Synthesis's estimates, the two models fit the data differently. {' '.join(failed)}"
        )
    return warnings + others


def check_import(job: Importing) -> None:
    draft = job.draft
    if job.control is None:
        draft.checks.append("This import is unchecked: that needs the control file and the run's results.")
        return
    if job.results is None:
        text = (
            "This import is unchecked, because it had no results from Stock Synthesis. If the control file "
            "holds starting values, what is fixed here is wrong. Import it again with --results."
        )
        draft.checks.append(text)
        draft.sections["assumed"][IMPORT_CHECK] = text
        return
    _publish(job, job.results)
    if stock := draft.as_loaded():
        warnings = _compare(job, job.results, stock)
    else:
        warnings = ["This import is unchecked, because the stock did not load as it was written."]
        draft.checks += warnings
    if warnings:
        draft.sections["assumed"][IMPORT_CHECK] = " ".join(warnings)
