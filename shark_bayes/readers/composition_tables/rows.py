"""Accounting for every column and row of a composition table, before any fish are added together."""

import numpy as np
import pandas as pd

from shark_bayes.quantities import listing
from shark_bayes.readers.age_table import CM
from shark_bayes.readers.composition_tables.bins import length_unit
from shark_bayes.readers.composition_tables.cells import Cells, headed
from shark_bayes.tables import roles
from shark_bayes.tables.cells import normal_name, quote
from shark_bayes.tables.headers import is_particular, read_header, says
from shark_bayes.tables.periods import WHOLE
from shark_bayes.tables.table import Option

#: Rows that differ only in these are parts of one year's sample.
_PARTS = (
    r"quarter|qtr|q|month|mon|seas|season|semester|week|wave|period|date|day|area|subarea|region|zone|stratum"
    r"|state|port|site|station|location|trip|set|haul|tow|cruise|vessel|boat|gear|mesh|sample"
)
#: Rows that differ in one of these are of different fish, or are measured differently.
_KINDS = rf"{roles.ALTERNATIVES}|fate|disposition|part|partition|lbin"
_KINDS += r"|(?:catch|length) (?:type|category|code|status)|retention|retained|kept|discarded|measure\w*"
_FATES = r"kept|retained|landed|landings|discard\w*|released"
_UNIT = r"units?|uom"
_COUNTS = r"total|sum|cpue|n|no|num|numbers?|counts?|freq\w*|prop\w*|percent|raised|catch"
_SERIAL = (
    r"id|tag|serial|specimen|record|row|code|trips?|sets?|hauls?|tows?|sample|station|hooks?|weight|length"
)


def _is_flag(cells: Cells, name: str) -> bool:
    return set(roles.labels_of(cells.table, name)) <= {"0", "1"} and (cells.wide or cells.of_single_fish)


def _is_explained(cells: Cells, name: str) -> bool:
    """Whether the header or the stock file says why a column of numbers holds no fish."""
    table = cells.table
    if name in (*table.filtered, *table.added) or "count" in table.roles:
        return True
    if cells.wide and any(map(str.isdecimal, read_header(name).words)):
        return False
    if name in (*headed(table, "length"), *headed(table, "age"), *headed(table, "size")):
        return True
    if says(_FATES, name):  # either counts, or a flag that tells the rows apart
        return _is_flag(cells, name)
    if cells.of_single_fish and says(_COUNTS, name):
        return bool(says(_SERIAL, name))
    return is_particular(name) or bool(
        says(f"{_KINDS}|{_UNIT}|{roles.DIMENSIONS}|length|[ft]l|pcl|age", name)
    )


def _numbers_the_fish(cells: Cells, column: str) -> bool:
    """Whether the supposed counts are row numbers, or name each of several fish of one length."""
    frame = cells.frame.fillna({"series": ""})
    samples = frame.groupby(["series", "year"])["value"]
    if not says("^(?:fish|number|no|num|n)$", column) or samples.size().max() < 5:
        return False
    if frame.duplicated(["series", "year", "value"]).any():
        return False
    labels = {name: cells.table.text(name)[frame["row"]] for name in cells.others if says(_PARTS, name)}
    repeated = frame[["series", "year", "sex", "edge"]].assign(**labels).duplicated().any()
    return bool(repeated or (samples.diff().dropna() == 1).all())


def account_for_columns(cells: Cells) -> None:
    table = cells.table
    count = cells.columns.get("count")
    if count and "count" not in table.roles and _numbers_the_fish(cells, count):
        raise table.refusal(
            f"column '{count}'",
            "These look like serial numbers of single fish, but the header could also mean a count.",
            "Head it 'id' or 'count'.",
            ("If each row is one fish", {"ignore": [count]}),
            ("If they are counts", {"columns": {"count": count}}),
        )
    numeric = [name for name in cells.others if not roles.is_text(table, name) and table.count_numbers(name)]
    leading = table.columns[: table.columns.index(cells.columns["year"])]
    numeric = [name for name in numeric if not (name in leading and roles.is_numbering(name))]
    if unknown := [name for name in numeric if not _is_explained(cells, name)]:
        shown = ", ".join(map(quote, unknown))
        options: list[Option] = [("To leave out these numbers", {"ignore": unknown})]
        cause = f"The numbers in {shown} may count fish, but the header does not say of which bin."
        if cells.wide:
            options.append((f"If {quote(unknown[0])} is the sample size", {"sample_size": unknown[0]}))
            edges = np.unique(cells.frame["edge"])
            first = table.columns.index(unknown[0]) < len(table.columns) / 2
            edge = float(max(2 * edges[0] - edges[1], 0) if first else 2 * edges[-1] - edges[-2])
            is_bin = says(r"\w*\d\w*|plus\w*|over|under|large\w*|small\w*|old\w*", unknown[0])
            option: Option = (
                f"If {quote(unknown[0])} is the bin from {edge:g}",
                {"bin_columns": {unknown[0]: edge}},
            )
            options.insert(0 if is_bin else len(options), option)
        else:
            cause = f"The numbers in {shown} may count fish, and would be left out."
            counted = [*filter(None, [count]), *unknown]
            options = roles.naming("count", counted) + options
            options += [("To add them up", {"columns": {"count": counted}})] * (len(counted) > 1)
        if cells.of_single_fish:
            cause = f"Each row could be one fish, or {shown} could count them."
        raise table.refusal("", cause, "Give each a header that says what it is.", *options)
    if cells.of_single_fish:
        table.note("Each row is one fish.")
    if cells.others:
        table.note(f"These columns describe the rows, and count no fish: {', '.join(cells.others)}.")


def _check_codes(cells: Cells, frame: pd.DataFrame, by: str) -> None:
    """A length of 999 far beyond all the others, or a fish of no length, was not measured."""
    fish = frame[frame["value"] > 0].groupby("edge")["value"].sum()
    nines = [999, 999.9, 9999, 99999, *([99] if by == "age" else [])]
    measured = fish.drop(nines, errors="ignore")
    codes = [float(edge) for edge in fish.index if edge in nines and edge > 1.5 * measured.index.max()]
    codes += [0.0] * (by == "length" and cells.of_single_fish and 0 in fish.index)
    if codes:
        place = cells.table.place(int(frame["row"][frame["edge"] == codes[0]].iloc[0]), cells.columns[by])
        shown = " or ".join(f"{code:g}" for code in codes)
        cause = (
            f"{fish[codes].sum():g} fish have the {by} {shown}, which looks like a code for a missing value."
        )
        raise cells.table.refusal(
            place, cause, "Empty those cells.", ("To leave them out", {"missing": codes})
        )
    if len(fish) > 5 and fish.idxmax() in nines and fish.max() >= 5:
        cells.table.warnings.append(
            f"The commonest {by} is {fish.idxmax():g}. If it is a code, list it in `missing`."
        )


def _in_one_unit(cells: Cells, frame: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Lengths in the commonest unit that a column of units gives them."""
    for name in cells.others:
        labels = pd.Series(cells.table.text(name)[frame["row"]], frame.index)
        if not says(_UNIT, name) or says("weight|wt", name):
            continue
        units = labels.map({label: length_unit(label) for label in labels.dropna().unique()})
        if units.notna().any() and units.nunique() == 1:
            return frame, units.dropna().iloc[0]
        if units.notna().all() and not cells.wide:
            unit = units.mode()[0]
            cells.table.note(f"Converted the lengths to {unit}, by '{name}'.")
            return frame.assign(edge=(frame["edge"] * units.map(CM) / CM[unit]).round(6)), unit
        if labels.nunique() > 1:
            cause = f"The rows are in several units: {listing(labels.dropna().unique())}."
            options = roles.separating(cells.table, name, addable=False)
            raise cells.table.refusal(f"column '{name}'", cause, "Convert them to one.", *options)
    return frame, cells.unit


def _with_parts(cells: Cells, frame: pd.DataFrame) -> pd.DataFrame:
    """Number the parts of each year's sample, such as quarters. Rows of different kinds are refused."""
    table = cells.table
    frame = frame.assign(part=0)
    for name in cells.others:
        is_text = roles.is_text(table, name)
        if says(_UNIT, name) or not (is_text or name in table.added or says(f"^(?:{_PARTS}|{_KINDS})", name)):
            continue
        if not is_text and says(_FATES, name) and not _is_flag(cells, name):
            continue
        if says(_PARTS, name) and not cells.of_single_fish:
            roles.fill_down(table, name)
        codes, distinct = pd.factorize(table.text(name)[frame["row"]])
        labels = pd.Series(np.array([*map(normal_name, distinct), None], object)[codes], frame.index)
        chosen = name in (*table.added, *table.filtered)
        splits = labels.groupby(frame["year"]).transform("nunique") > 1
        is_kind = says(_KINDS, name) or any(says(f"^(?:{_FATES})$", label) for label in distinct[:20])
        unknown = not is_particular(name) and not says("length|age", name)
        if not chosen and ((is_kind and labels.nunique() > 1) or (unknown and splits.any())):
            cause = f"The rows differ in '{name}' ({listing(distinct, 4)}), so they may not be one sample."
            if is_kind or not cells.of_single_fish:
                options = roles.separating(table, name, add_first=not is_kind)
                raise table.refusal("", cause, "Keep the rows of one kind.", *options)
            table.warnings.append(f"{cause} Choose with `rows`, or confirm with `add_up`.")
        discards = says("^(?:part|partition)$", name) and set(distinct) == {"1"}
        if not chosen and (
            discards or (is_kind and len(distinct) == 1 and says("discard\\w*|released", distinct[0]))
        ):
            table.warnings.append(
                f"By '{name}', some samples are of discards, but they are fitted as kept fish."
            )
        if splits.any() and (chosen or says(_PARTS, name)):
            totals = splits & labels.isin(WHOLE)
            table.note(f"Left out the rows that total the others in '{name}'." * bool(totals.any()))
            table.note(f"Each year's rows are pooled over '{name}'; proportions are weighted by their n.")
            frame = frame.assign(part=pd.factorize(frame["part"] * (len(distinct) + 1) + codes)[0])[~totals]
    if cells.wide:
        repeat = frame.groupby(["year", "sex", "part"])["row"].rank(method="dense").astype(int) - 1
        if repeat.any() and not table.hidden and not table.added:
            place = table.place(int(frame["row"][repeat > 0].min()))
            table.warnings.append(
                f"{place.capitalize()} repeats the year of another row, and they are added together. If that "
                f'is meant, set add_up = ["{cells.columns["year"]}"].'
            )
        frame = frame.assign(part=frame["part"] * (repeat.max() + 1) + repeat)
    return frame


def _without_totals_of_sexes(cells: Cells, frame: pd.DataFrame) -> pd.DataFrame:
    """A row for 'Combined' beside those for F and M either repeats their fish, or holds unsexed ones."""
    table = cells.table
    totals = frame["sex"].isin(["all", "total"])
    repeated: list[int] = []
    for _, year in frame[frame["year"].isin(frame["year"][totals])].groupby("year"):
        whole = year[year["sex"].isin(["all", "total"])]
        rest = year.drop(whole.index)
        if not rest["sex"].isin(["female", "male"]).any():
            continue
        spare = whole.groupby("edge")["value"].sum().sub(rest.groupby("edge")["value"].sum(), fill_value=0)
        if (year["value"] % 1).any() and year["size"].notna().all():
            sizes = [each.drop_duplicates(["sex", "part"])["size"].sum() for each in (whole, rest)]
            spare = pd.Series([sizes[0] - sizes[1]])
        if (whole["sex"] == "total").all() or np.allclose(spare, 0):
            repeated += list(whole.index)
        elif (spare >= 0).all():
            row = int(whole["row"].iloc[0])
            label = table.text(cells.columns["sex"])[row]
            raise table.refusal(
                table.place(row),
                f"{quote(label)} may include the females and males of that year, who would then count twice.",
                "Delete such rows, or mark them U for unsexed.",
                ("If it includes them", {"sex_codes": {label: "total"}}),
                ("If these are other fish", {"sex_codes": {label: "unsexed"}}),
            )
    table.note("Left out the rows for both sexes that total those of females and males." * bool(repeated))
    return frame.assign(sex=frame["sex"].mask(totals, "both")).drop(repeated)


def settled_rows(cells: Cells, frame: pd.DataFrame, by: str) -> tuple[pd.DataFrame, str | None]:
    """One series' cells, each fish once and with the ``part`` of its sample; and their unit of length."""
    if not cells.wide:
        _check_codes(cells, frame, by)
    most = frame["value"].max()
    if most in (999, 9999, 99999) and most > 3 * frame["value"][frame["value"] < most].max():
        cells.table.warnings.append(f"A count of {most:g} is fitted. If it is a code, list it in `missing`.")
    frame, unit = _in_one_unit(cells, frame) if by == "length" else (frame, None)
    return _without_totals_of_sexes(cells, _with_parts(cells, frame)), unit
