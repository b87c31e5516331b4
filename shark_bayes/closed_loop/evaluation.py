"""Testing a set of management procedures on a posterior or an ensemble."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.advice.ensemble_outlook import PooledOutlook, outlook_of
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.shares import need_catches
from shark_bayes.arguments import within
from shark_bayes.closed_loop import metrics
from shark_bayes.closed_loop.index import NEEDS, chosen_index
from shark_bayes.closed_loop.notes import capping_warnings, closure_warnings, method_notes
from shark_bayes.closed_loop.operating_model import OperatingModel
from shark_bayes.closed_loop.procedures import F_MSY_REFERENCE, INDEX_RULES, NO_FISHING, Procedure
from shark_bayes.closed_loop.results import Evaluation
from shark_bayes.closed_loop.settings import MOST_YEARS, Settings, read_request
from shark_bayes.closed_loop.simulation import Outcomes, simulate
from shark_bayes.closed_loop.tuning import TOLERANCE, default_theta, tuned
from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.storage import Source

_LEAST_YEARS = 30
#: Replicates x years x procedures. The paths take about 120 bytes for each.
_MOST_CELLS = 20_000_000
#: Tuning meets other chance events than those that are reported.
_TUNING_SEED = 1_000_003


def _members(outlook: Outlook) -> list[Outlook]:
    return outlook.members if isinstance(outlook, PooledOutlook) else [outlook]


def _resolved(outlook: Outlook, settings: Settings) -> Settings:
    """The settings, with the defaults that depend on the stock."""
    stock = outlook.stock
    within(settings.lag, "lag", 1, stock.years.size, whole=True)
    generations = math.ceil(2 * np.median(outlook.generation_times))
    years = settings.years or min(max(_LEAST_YEARS, generations), MOST_YEARS)
    last = stock.last_year + years
    status_sd = float(np.log(outlook.values["ssf_ssfmsy"][:, -1]).std())
    return replace(
        settings,
        years=years,
        rebuild_by=within(settings.rebuild_by or last, "rebuild_by", outlook.start, last, whole=True),
        index=chosen_index(_members(outlook), settings),
        assessment_sd=min(status_sd, 3) if settings.assessment_sd is None else settings.assessment_sd,
        unit=outlook.unit,
    )


def operating_models(outlook: Outlook, settings: Settings) -> list[OperatingModel]:
    """The replicates are evenly spaced draws, which are used again if there are too few."""
    rows = np.arange(settings.replicates) * outlook.count // settings.replicates
    models = []
    for at, member in enumerate(_members(outlook)):
        own = rows[(rows >= 0) & (rows < member.count)]
        if own.size:
            models.append(OperatingModel(member, own, settings, at))
        rows = rows - member.count
    return models


def _listed(outlook: Outlook, given: list[Procedure], settings: Settings) -> list[Procedure]:
    """The procedures that are given, or else all the standard ones that suit the stock."""
    for procedure in given:
        place = f"procedure '{procedure.name}'"
        if procedure.sets_tac:
            need_catches(outlook.assessment, place)
        if settings.index is None and procedure.rule in list(INDEX_RULES):
            raise refuse(outlook.assessment.name, place, NEEDS, "This stock has none: choose another rule.")
    if given:
        return [*given, NO_FISHING]
    rules = [*(INDEX_RULES if settings.index else ()), "hockey_stick", "constant_catch"]
    standard = [Procedure(rule) for rule in (["constant_effort"] if outlook.stock.catch_free else rules)]
    return [*standard, F_MSY_REFERENCE, NO_FISHING]


def _with_thetas(
    outlook: Outlook, model: OperatingModel, procedures: list[Procedure], settings: Settings
) -> tuple[list[Procedure], dict[str, float]]:
    """The procedures with every θ set; and the P(green) that tuning reached, for those that were tuned."""
    seed = (settings.seed + _TUNING_SEED) % 2**32
    models = operating_models(outlook, replace(settings, seed=seed)) if settings.tune else []
    ready = []
    reached = {}
    for procedure in procedures:
        if procedure.theta is None and isinstance(procedure.rule, str):
            if settings.tune:
                procedure, reached[procedure.name] = tuned(models, procedure, settings.tune)
            else:
                procedure = replace(procedure, theta=default_theta(model, str(procedure.rule)))
        ready.append(procedure)
    return ready, reached


def _trials(settings: Settings) -> dict[str, Settings]:
    """Each makes one assumption worse than it is in the base case."""
    trials = {
        "low_recruitment": replace(settings, recruitment_multiplier=0.8 * settings.recruitment_multiplier),
        "unreported_catch": replace(settings, unreported=1.2 * (1 + settings.unreported) - 1),
    }
    if settings.index:
        trials["catchability_creep"] = replace(
            settings, catchability_creep=settings.catchability_creep + 0.01
        )
        trials["hyperstability"] = replace(settings, index_power=0.5 * settings.index_power)
    return trials


def _dataset(outcomes: dict[str, Outcomes], start: int) -> xr.Dataset:
    dims = "procedure", "replicate", "year"
    fields = zip(Outcomes._fields, zip(*outcomes.values(), strict=True), strict=True)
    paths = xr.Dataset({name: (dims, np.stack(parts)) for name, parts in fields})
    paths["capped"] = paths["capped"].astype(bool)
    return paths.assign_coords(procedure=list(outcomes), year=start + np.arange(paths.sizes["year"]))


def mse(
    posterior: Source,
    procedures: Procedure | Callable[[Any], float] | PathLike | Sequence[Any] | None = None,
    **settings: Any,
) -> Evaluation:
    """Test management procedures in closed loop, with a posterior's draws as the operating model.

    Parameters
    ----------
    posterior
        A fit or its file; or the file of an ensemble, from :func:`review`.
    procedures : Procedure, a function of the observed data, the path of a TOML file, or a list of these
        By default the three index rules, a hockey stick, a constant catch and 0.75 F_MSY, so far as they suit
        the stock. No fishing is always added. A file may hold settings too, which keywords override.

    Other Parameters
    ----------------
    replicates, years : int
        By default 500, for 30 years or two generations, whichever is longer.
    lag, interval, max_change
        A rule sees data up to ``lag`` (2) years before, sets a TAC for ``interval`` (3) years, and changes
        it by at most the share ``max_change`` (0.3).
    managed : list of str
        The fleets that the procedures control; all by default. The others keep their current effort.
    index : str
        The index that the rules follow; by default the best fitted.
    tune : float
        The P(green) to which every rule without a ``theta`` is tuned.
    robustness : bool
        Whether to run the robustness trials.
    rebuild_by : int
        The year of P(rebuilt); by default the last.
    index_sd, index_rho, index_power, catchability_creep : float
        The index's log-sd and correlation (by default those of each draw's residuals), the power of abundance
        that it follows (1), and the yearly growth of its catchability (0).
    assessment_sd, assessment_rho : float
        Of the hockey stick's error in log stock size: by default the posterior's sd of log status, and 0.7.
    implementation_sd, implementation_bias, unreported : float
        The log-sd (0.1) and mean (1) of the reported catch over the TAC; and the catch that goes unreported,
        as a share of that which is reported (0).
    recruitment_multiplier : float
        Of all future recruitment (1).
    recruitment_sd, recruitment_rho, unit, f_cap, seed
        As in :func:`project`.

    Examples
    --------
    >>> result = mse("posteriors/blacknose-base.nc", tune=0.6)
    >>> result.table[["theta", "p_green", "p_limit", "catch"]]
    """
    given, asked = read_request(procedures, settings)
    outlook = outlook_of(posterior, asked.assumptions())
    outlook.need_reference_points("mse", "Every metric rests on them; `project` does not need them.")
    used = _resolved(outlook, asked)
    listed = _listed(outlook, given, used)
    if used.replicates * (used.years or 0) * len(listed) > _MOST_CELLS:
        cause = f"Replicates x years x procedures is more than {_MOST_CELLS:,}."
        raise refuse(outlook.assessment.name, "", cause, "Ask for fewer.")
    models = operating_models(outlook, used)
    listed, reached = _with_thetas(outlook, models[0], listed, used)
    independent = min(used.replicates, outlook.count)

    def measured(outcomes: Outcomes) -> dict[str, float]:
        return metrics.overall(outcomes, independent, used.interval, (used.rebuild_by or 0) - outlook.start)

    outcomes = {procedure.name: simulate(models, procedure) for procedure in listed}
    met = {name: abs(found - (used.tune or 0)) <= TOLERANCE for name, found in reached.items()}
    rows = [
        {
            "procedure": each.name,
            "rule": each.rule if isinstance(each.rule, str) else "function",
            "theta": np.nan if each.theta is None else each.theta,
            "tuned": met.get(each.name),
            **measured(outcomes[each.name]),
        }
        for each in listed
    ]
    decades = [
        {"procedure": name, **decade}
        for name, own in outcomes.items()
        for decade in metrics.by_decade(own, independent, outlook.start)
    ]
    trials = []
    for trial, changed in _trials(used).items() if used.robustness else ():
        others = operating_models(outlook, changed)
        trials += [
            {"trial": trial, "procedure": each.name, **measured(simulate(others, each))} for each in listed
        ]
    table = pd.DataFrame(rows).set_index("procedure")
    missed = [
        f"No θ gives '{name}' a P(green) of {used.tune:g}. It is shown at the nearest, {found:.2f}."
        for name, found in reached.items()
        if not met[name]
    ]
    stock = outlook.stock
    return Evaluation(
        stock=stock.name,
        run=stock.run,
        title=stock.title,
        start=outlook.start,
        converged=outlook.converged,
        r0_bounded=outlook.r0_bounded,
        settings=asdict(used)
        | {
            "managed": [stock.fleet_names[fleet] for fleet in models[0].managed],
            "max_change": used.max_change if used.max_change < math.inf else None,
            "unit": None if stock.catch_free else used.unit,
        },
        warnings=[
            *outlook.cautions,
            *outlook.told.warnings,
            *missed,
            *closure_warnings(models[0], listed),
            *capping_warnings(table, used),
        ],
        notes=method_notes(outlook, models, listed, used),
        table=table,
        decades=pd.DataFrame(decades),
        trials=pd.DataFrame(trials),
        draws=_dataset(outcomes, outlook.start),
    )
