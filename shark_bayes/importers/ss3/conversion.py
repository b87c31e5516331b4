"""A stock folder from Stock Synthesis 3.30 files."""

import numpy as np
import pandas as pd

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike
from shark_bayes.importers.draft import Draft, ImportedStock, safe_names
from shark_bayes.importers.ss3.biology import Females, steepness
from shark_bayes.importers.ss3.control import Control, Unsupported, read_control
from shark_bayes.importers.ss3.data import BYCATCH, EQUILIBRIUM_YEAR, FISHERY, Data, read_data
from shark_bayes.importers.ss3.selectivity import selectivity_at_age
from shark_bayes.stock.priors import log_sd_of
from shark_bayes.tables.series import cv_from_se

NUMBERS, BIOMASS, SPAWNERS = 0, 1, 30
NORMAL_ERROR = -1
#: A tiny SE is how Stock Synthesis is made to meet a catch; with recruitment deviations it stalls NUTS.
LEAST_CATCH_SE = 0.1
#: Each fleet's number, and the stock file's tables of keys for its catch and its indices.
Users = dict[int, list[dict]]


def _add_catch(draft: Draft, data: Data, names: list[str], users: Users) -> None:
    rows, columns = data.catch[data.catch["year"].isin(data.years) & (data.catch["value"] > 0)], {}
    for number, (fleet, name) in enumerate(zip(data.fleets, names, strict=True), 1):
        own = rows[rows["fleet"] == number]
        if fleet.kind == BYCATCH:
            draft.dropped.append(f"Bycatch fleet {fleet.name}, whose catches are only placeholders.")
            draft.needed.append(f"The dead bycatch of {fleet.name}, as a column of catch.csv.")
        elif fleet.kind == FISHERY and own.empty:
            draft.dropped.append(f"Fleet {fleet.name}, which has no catch.")
        elif fleet.kind == FISHERY:
            columns[name] = own.groupby(own["year"].astype(int))["value"].sum().round(9)
            cv = float(f"{cv_from_se(max(own['se'].median(), LEAST_CATCH_SE)):.3g}")
            draft.add_series("fleets", name, fleet.name, unit="thousands" if fleet.in_numbers else "t", cv=cv)
            users[number].append(draft.sections["fleets"][name])
    draft.tables["catch.csv"] = pd.DataFrame(columns, pd.Index(data.years, name="year")).fillna(0)
    draft.sections["catch"] = {"file": "catch.csv"}
    draft.carried.append(
        f"Catch for {data.years[0]}-{data.years[-1]}, each fleet with its median SE "
        f"(raised to {LEAST_CATCH_SE} if smaller): {', '.join(columns)}."
    )


def _fitted_points(draft: Draft, data: Data) -> pd.DataFrame:
    rows = data.indices.assign(month=data.indices["month"].abs() % 1000)
    # A negative month opens or closes a super-period, whose one value stands for several years.
    marks = (data.indices["month"] < 0).groupby(rows["fleet"].abs()).cumsum()
    pooled = (marks % 2 == 1) | (data.indices["month"] < 0)
    used = rows["year"].isin(data.years) & (rows["fleet"] > 0) & (rows["value"] > 0) & ~pooled
    if not used.all():
        draft.dropped.append(
            f"{(~used).sum()} index points: switched off, outside the years, not positive or super-period."
        )
    return rows[used].astype({"year": int, "fleet": int})


def _add_indices(draft: Draft, data: Data, control: Control, names: list[str], users: Users) -> None:
    found: list[tuple[int, str, pd.DataFrame]] = []
    for number, own in _fitted_points(draft, data).groupby("fleet"):
        name, units = names[number - 1], data.index_units[number]
        if units not in (NUMBERS, BIOMASS, SPAWNERS):
            draft.dropped.append(f"Index {name}, whose units ({units}) are not abundance at ages from 1.")
        elif own["year"].duplicated().any():  # a survey in each season is a series for each
            found += [(number, f"{name}_month{month:g}", part) for month, part in own.groupby("month")]
        else:
            found.append((number, name, own))
    values, errors = {}, {}
    for name, (number, _, own) in zip(safe_names([label for _, label, _ in found]), found, strict=True):
        own, units = own.drop_duplicates("year").set_index("year"), data.index_units[number]
        se = own["se"] + control.added_se.get(number, 0)
        values[name] = own["value"]
        errors[name] = (
            log_sd_of(se / own["value"]) if data.index_errors[number] == NORMAL_ERROR else se
        ).round(9)
        keys: dict = {"unit": "numbers" if units == NUMBERS else "weight"}
        if not data.fleets[number - 1].whole_season or data.seasons > 1:
            keys["month"] = int(np.clip(own["month"].median(), 1, 12))
        if control.index_lambdas.get(number) == 0:
            keys["use"] = False
            draft.dropped.append(f"Index {name}, whose lambda is 0: it is written with use = false.")
        if units == SPAWNERS:
            keys["selectivity"] = "maturity"
        else:
            users[number].append(keys)
        draft.sections["indices"][name] = keys
    if not values:
        draft.needed.append(
            "An index of abundance, under [index_data]: the data file has none to carry over."
        )
        return
    for file, columns in (("indices.csv", values), ("index_se.csv", errors)):
        draft.tables[file] = pd.DataFrame(columns).sort_index().rename_axis("year")
    draft.sections["index_data"] = {
        "file": "indices.csv",
        "se_file": "index_se.csv",
        "weighting": "extra_variance",
    }
    draft.carried.append(
        f"Indices with their months and SEs, each given an estimated extra variance: {', '.join(values)}."
    )


def _add_selectivity(draft: Draft, females: Females, names: list[str], users: Users) -> None:
    table, control, unread = draft.tables["life_history.csv"], females.control, []
    for number, (name, curve) in enumerate(zip(names, selectivity_at_age(females), strict=True), 1):
        if not users[number]:
            continue
        if curve is None:
            patterns = control.patterns[number - 1 :: len(names)]
            unread.append(f"{name} (length pattern {patterns[0].number}, age pattern {patterns[1].number})")
        elif curve[1:].max() <= 1e-3 * curve[0]:
            draft.dropped.append(f"{name}, which selects only age 0: it is written with use = false.")
            for keys in users[number]:
                keys["use"] = False
        else:
            table[column := f"selectivity_{name}"] = curve[1:] / curve[1:].max()
            draft.sections["selectivity"][name] = {"form": "vector", "values": column}
            for keys in users[number]:
                keys["selectivity"] = name
            if curve[0] > 0.2 * curve.max():
                draft.needed.append(
                    f"That age 0 is a small part of {name}, which selects it: here its fish are 1 or older."
                )
    if draft.sections["selectivity"]:
        draft.carried.append(f"Selectivity at age, fixed: {', '.join(draft.sections['selectivity'])}.")
    if unread:
        draft.needed.append(f"Selectivity for {', '.join(unread)}. Until you give it, every age is selected.")
    if any(pattern.discard or pattern.male for pattern in control.patterns):
        draft.dropped.append("Retention, discard mortality and differences in selectivity between the sexes.")


def _add_biology(draft: Draft, females: Females, names: list[str], users: Users) -> None:
    control, recruitment = females.control, draft.sections["recruitment"]
    draft.tables["life_history.csv"] = females.table()
    growth, month = females.von_bertalanffy(), int(females.data.spawning_month) - 1
    life = {"file": "life_history.csv", "pupping_month": month} | ({"growth": growth} if growth else {})
    draft.sections["life_history"] = life
    draft.unfinished.remove("life_history")
    fecundity = "in proportion to weight" if females.spawns_by_weight else "in the control file's unit"
    draft.carried.append(
        f"Females' growth, mid-year weight, M, maturity and fecundity ({fecundity}), all fixed."
    )
    if found := steepness(females):
        recruitment["steepness"] = found[0]
        draft.unfinished.remove("recruitment")
        draft.carried.append(f"Steepness, {found[1]}.")
    else:
        # Left out, it would default to a pup survival, though the fecundity may not be in pups.
        recruitment["steepness"] = "to be given"
        draft.dropped.append(
            f"Spawner-recruit function {control.recruitment_type}: here it is Beverton-Holt."
        )
    sd, rho = control.recruitment[-3].value, control.recruitment[-1].value
    if control.deviations and sd > 0 and abs(rho) < 1:
        recruitment["deviations"] = {"sd": sd * (1 - rho**2) ** 0.5, "rho": rho}
        draft.carried.append(f"Recruitment deviations with sigmaR {sd:g}, in every year.")
    _add_selectivity(draft, females, names, users)
    draft.tables["life_history.csv"] = draft.tables["life_history.csv"].map(lambda x: float(f"{x:.6g}"))
    draft.dropped.append("R0, catchabilities and their priors, and lambdas other than an index's 0.")
    if control.varies:
        draft.dropped.append("Time blocks, trends and deviations of parameters: each keeps its base value.")
    draft.needed.append("That the control file's INIT values are the estimates, as in control.ss_new.")
    draft.sections["assumed"]["biology and selectivity"] = "Fixed at the Stock Synthesis values for females."


def _add_start(draft: Draft, data: Data, control: Control, users: Users) -> None:
    rows = data.catch[(data.catch["year"] == EQUILIBRIUM_YEAR) & (data.catch["value"] > 0)]
    if rows.empty:
        return
    rates = np.array(control.initial_f[: len(rows)])
    if rates.size < len(rows) or rates.sum() <= 0:
        draft.needed.append("start.f_hist: the model has an equilibrium catch, so the stock starts fished.")
        return
    main = users.get(int(rows.sort_values(["fleet", "season"])["fleet"].iloc[rates.argmax()]))
    rate, curve = float(rates.sum() / data.seasons), main[0].get("selectivity", "flat") if main else "flat"
    draft.sections["start"] = {"f_hist": rate, "selectivity": curve}
    draft.carried.append(
        f"A fished start: the initial Fs summed ({rate:.3g}), with the largest one's selectivity."
    )


def _list_dropped(draft: Draft, data: Data, control: Control) -> None:
    simplified = {
        "Any length and age compositions, mean sizes, tags and environmental series.": True,
        "Age 0: the model starts at age 1, and every other age keeps its number.": True,
        "Sexes: one sex is modelled, with the females' biology.": data.sexes > 1,
        f"Areas: the {data.areas} are pooled.": data.areas > 1,
        f"Seasons: the catches of the {data.seasons} are summed.": data.seasons > 1,
        "Growth patterns after the first.": control.growth_patterns > 1,
        "Discard data.": data.discards,
        "Catch multipliers; a fleet's `multiplier` can stand for one.": any(
            f.multiplied for f in data.fleets
        ),
        "Student-t index errors; see errors.index_df.": any(kind > 1 for kind in data.index_errors.values()),
    }
    draft.dropped += [text for text, applies in simplified.items() if applies]
    if data.discards:
        draft.needed.append("Dead discards, added to catch.csv, which now holds the retained catch alone.")


def import_ss3(data: PathLike, *, out: PathLike, control: PathLike | None = None) -> ImportedStock:
    """Write a stock folder from Stock Synthesis 3.30 files.

    Parameters
    ----------
    data
        Gives the catches and indices.
    out
        The folder to write. Existing files are never replaced.
    control
        Gives growth, M, maturity, fecundity, steepness and selectivity, at their INIT values.
        Without it you must add the life history.

    Examples
    --------
    >>> print(import_ss3("data.ss", control="control.ss_new", out="dogfish"))

    References
    ----------
    Stock Synthesis User Manual, version 3.30. NOAA Fisheries. https://github.com/nmfs-ost/ss3-doc
    """
    model, draft = read_data(data), Draft("Stock Synthesis")
    names, settings, females = safe_names([fleet.name for fleet in model.fleets]), Control(), None
    users: Users = {number: [] for number in range(1, len(names) + 1)}
    with np.errstate(all="ignore"):  # whatever is not finite is left out, and listed
        try:
            if control is not None:
                settings = read_control(control, model)
                Females(model, settings).table()
                females = Females(model, settings)
        except Unsupported as feature:
            draft.dropped.append(f"The control file's biology and selectivity, since it has {feature}.")
        _add_catch(draft, model, names, users)
        if not draft.sections["fleets"]:
            raise refuse(data, "", "No fleet has a catch in the model's years.", "Give a model with catches.")
        _add_indices(draft, model, settings, names, users)
        if females is not None:
            _add_biology(draft, females, names, users)
        else:
            draft.sections["life_history"] = {"max_age": model.max_age}
            draft.needed.append("Selectivity. Until you give it, every age is fully selected.")
        _add_start(draft, model, settings, users)
    _list_dropped(draft, model, settings)
    return draft.write(out)
