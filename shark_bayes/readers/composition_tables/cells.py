"""Numbers at length or age, from a wide table (a column a bin) or a long one (a row a bin, or a fish)."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shark_bayes.readers.composition_tables.bins import Bin, length_unit, lower_edges, read_bin
from shark_bayes.tables import roles
from shark_bayes.tables.cells import label_key, normal_name, quote
from shark_bayes.tables.headers import is_particular, says, words_of
from shark_bayes.tables.periods import WHOLE, plain_years
from shark_bayes.tables.series import FIRST_YEAR, LAST_YEAR
from shark_bayes.tables.table import Table

#: Whole headers, without their units, in order of preference.
_NAMES = {
    "series": "series fleet index survey gear fishery fltsvy flt (fleet|survey|index|series)_?name",
    "sex": "sex gender sexo sexe",
    "size": "n sample_?size nsamp nsamples input_n neff ess n_(fish|measured|sampled|aged)",
    "length": "length len bin (length|len|size)_?(bin|class|group|interval) lbin size fl tl pcl stl "
    "(fork|total|precaudal)_?length (length|len)_(fl|tl) lngt_?class talla (length_)?mid(point)? "
    "((length|bin)_)?(lower|min|from) (lower|min)_(length|edge) variable",
    "age": "age bin age_(class|group) edad variable",
    "count": "counts? numbers? frequency freq fish proportion prop share percent value "
    "(n|no|num|number)_?(of_)?(fish|sharks|measured|individuals) no num",
}
#: "both" is unsexed, "total" repeats the rows of the sexes, and "all" may be either.
_SEXES = {
    "female": "f female females fem false ♀",  # R reads and writes a column of nothing but F as FALSE
    "male": "m male males ♂",
    "both": "u unsexed unknown unk undetermined i ind ?",
    "all": "both all combined pooled f+m m+f",
    "total": "total sum",
}
_SIZE_LABELS = ("n", "sample_size", "nsamp")
SEX_WORDS = {word: sex for sex, words in _SEXES.items() for word in words.split()}
_STOCK_SYNTHESIS_SEXES = {"0": "both", "1": "female", "2": "male", "3": "each"}


@dataclass
class Cells:
    """``frame`` has a row for each cell: row, series, year, sex, size, edge and value."""

    table: Table
    frame: pd.DataFrame
    #: The column that has each role.
    columns: dict[str, str]
    #: The columns with no role.
    others: list[str]
    wide: bool
    of_single_fish: bool
    middles: bool
    unit: str | None


def headed(table: Table, role: str) -> list[str]:
    """The columns that have a role by the stock file, or else by their headers."""
    if role in table.roles:
        return [table.roles[role]]
    bare = {
        name: re.sub(r"(_in)?_(cm|mm|m|in|inches|years|yrs?)$", "", "_".join(words_of(roles.bare_name(name))))
        for name in table.columns
        if name not in table.roles.values()
    }
    found = [name for form in _NAMES[role].split() for name in bare if re.fullmatch(form, bare[name])]
    return list(dict.fromkeys(found))


def _amounts(table: Table, column: str) -> np.ndarray:
    values = table.numbers(column)
    if (negative := np.flatnonzero(values < 0)).size:
        code = values[negative[0]]
        option = ("If it marks a missing value", {"missing": [code]})
        place = table.place(negative[0], column)
        raise table.refusal(place, f"{code:g} is negative.", "Give 0, or leave it empty.", option)
    return values


def _percentages_as_proportions(table: Table, counts: list[str]) -> None:
    """A spreadsheet saves 0.25 as 25%. All the counts must be written so, or the cells are refused."""
    written = {
        name: pd.Series(table.text(name), dtype=object) for name in counts if not table.is_numeric(name)
    }
    if not written or any(table.count_numbers(name) for name in counts):
        return
    for name, cells in written.items():
        table.rewrite(name, cells.str.removesuffix("%").str.strip())
        table.set_numbers(name, table.numbers(name) / 100)


def _years(table: Table, split_year: str, *, stock_synthesis: bool) -> str:
    dated = [name for name in table.columns if says("^(?:sample |capture )?date", name)]
    if dated and not any(says("year|yr", name) for name in table.columns):
        table.roles.setdefault("year", dated[0])
    year = roles.year_column(table)
    roles.fill_down(table, year)
    plain_years(table, year, split_year)
    if not table.is_numeric(year):
        found = pd.Series(table.text(year), dtype=object).str.extract(r"(?<!\d)((?:19|20)\d\d)\b")[0]
        if found.notna().all():
            table.rewrite(year, found, f"Read the year from each date in '{year}'.")
    if stock_synthesis:
        signed = [table.try_numbers(name)[0] for name in (year, *headed(table, "series")[:1])]
        if (off := np.any(np.array(signed) < 0, axis=0)).any() and not off.all():
            table.note(f"Left out {off.sum()} row(s) with a negative year or fleet, as Stock Synthesis does.")
            table.take(np.flatnonzero(~off))
    years = table.numbers(year)
    if (bad := np.flatnonzero((years != np.round(years)) | (years < FIRST_YEAR) | (years > LAST_YEAR))).size:
        raise table.refusal(table.place(bad[0], year), "This is not a year.", "Give the year in full.")
    return year


def _sexes(table: Table, column: str, known: dict[str, str]) -> np.ndarray:
    codes, labels = pd.factorize(table.text(column))
    sexes = [known.get(normal_name(label)) for label in labels]
    if unknown := [label for label, sex in zip(labels, sexes, strict=True) if sex is None]:
        pairs = [("1", "2"), ("2", "1")] if {"1", "2"} & set(unknown) else [("H", "M")] * ("H" in unknown)
        rest = dict.fromkeys(unknown[:10], "unsexed")
        options = [
            (f"If {f} is female and {m} male", {"sex_codes": rest | {f: "female", m: "male"}})
            for f, m in pairs
        ]
        place = table.place(int((table.text(column) == unknown[0]).argmax()), column)
        cause = f"{quote(unknown[0])} does not say which sex this is."
        options = options or [("If these fish were not sexed", {"sex_codes": rest})]
        raise table.refusal(place, cause, "Write F, M, or U for unsexed.", *options)
    return np.array([*sexes, "both"], object)[codes]


def _fill_merged_sexes(table: Table, columns: dict[str, str], counts: list[str]) -> None:
    """An empty cell means unsexed, unless a row would then repeat another, as under a merged cell."""
    labels = [name for role, name in columns.items() if role != "size"]
    labels += [
        name
        for name in table.columns
        if name not in counts
        and (is_particular(name) or roles.is_text(table, name))
        and not says("total|n|mean", name)
    ]
    rows = pd.DataFrame({name: table.text(name) for name in labels})
    if rows[rows[columns["sex"]].isna()].duplicated().any():
        roles.fill_down(table, columns["sex"])


def _bin_columns(table: Table, stated: dict[str, float], sexes: Sequence[str] | None) -> dict[str, Bin]:
    """The columns of a wide table, or none."""
    names = [name for name in table.columns if name not in table.roles.values()]
    first = {name: name[:-2] for name in names if name.endswith(".1") and name[:-2] in names}
    first |= {name: f"{name[:-2]}." for name in names if name.endswith(".1") and f"{name[:-2]}." in names}
    found = {name: read_bin(first.get(name, name)) for name in names}
    bins = {name: each for name, each in found.items() if each}
    # R writes the range 60-64 as X60.64.
    ranges = {name: re.fullmatch(r"X(\d+)\.(\d+)", name) for name in bins if name not in first}
    if all(int(each[2]) > int(each[1]) for each in ranges.values() if each) and len(bins) > 2:
        bins |= {name: Bin(float(each[1])) for name, each in ranges.items() if each}
    if len(first) > 1 and 2 * len(first) >= len(bins) - 2:
        if sexes is None:
            name = next(iter(first))
            raise table.refusal(
                "",
                f"The bins are repeated: '{name}' is how R and pandas rename a second '{first[name]}'.",
                "Head the females' bins f60, f80 and so on, and the males' m60, m80.",
                ("If females come first", {"repeated_bins": ["female", "male"]}),
                ("If males come first", {"repeated_bins": ["male", "female"]}),
            )
        second = min(map(names.index, first))
        bins = {name: each._replace(sex=sexes[names.index(name) >= second]) for name, each in bins.items()}
    bins |= {table.require(name): Bin(edge) for name, edge in stated.items()}
    return bins if len(bins) > 1 else {}


def _row_edges(table: Table, column: str) -> tuple[np.ndarray, bool]:
    if table.is_numeric(column):
        return _amounts(table, column), False
    codes, labels = pd.factorize(table.text(column))
    bins = {
        at: read_bin(label)
        for at, label in enumerate(labels)
        if normal_name(label) not in (*WHOLE, *_SIZE_LABELS)
    }
    if unread := [labels[at] for at, each in bins.items() if each is None]:
        place = table.place(int((table.text(column) == unread[0]).argmax()), column)
        option = ("If such cells mark a missing value", {"missing": unread[:10]})
        raise table.refusal(place, f"{quote(unread[0])} is not a number or a bin.", "Correct it.", option)
    edges = np.full(len(labels) + 1, np.nan)
    edges[list(bins)], middles = lower_edges(list(filter(None, bins.values())))
    return edges[codes], middles


def _count_columns(table: Table, columns: dict[str, str]) -> dict[str, str | None]:
    """A long table's columns of counts, each with its sex if its header gives one."""
    sexed = {
        name: SEX_WORDS.get(re.sub(r"^(n|no|count)_|_(n|count)$", "", roles.bare_name(name)))
        for name in table.columns
        if table.is_numeric(name) and name not in columns.values()
    }
    if {"female", "male"} <= set(sexed.values()) and "count" not in table.roles:
        return {name: sex for name, sex in sexed.items() if sex in ("female", "male", "both")}
    counts = [name for name in headed(table, "count") if not roles.is_text(table, name)]
    if counts and counts[0] == columns.get("size"):
        del columns["size"]
    elif not counts and "size" in columns and "size" not in table.roles:
        sample = [table.text(columns[role]) for role in ("year", "series", "sex") if role in columns]
        varies = pd.Series(table.text(columns["size"])).groupby(sample, dropna=False).nunique().max() > 1
        if varies or normal_name(columns["size"]) == "n":  # n beside each bin is its count
            counts = [columns.pop("size")]
    return dict.fromkeys(counts[:1])


def read_compositions(
    table: Table,
    by: str,
    split_year: str,
    *,
    sex_codes: dict[str, str] | None = None,
    bin_columns: dict[str, float] | None = None,
    repeated_bins: Sequence[str] | None = None,
    series_names: Collection[str] = (),
) -> Cells:
    """The keyword arguments are the stock file's keys that settle what the table leaves open.

    A long table may have a column of counts for each of ``series_names``.
    """
    stock_synthesis = bool(
        table.find("nsamp") and any(says("^part(?:ition)?$", c) for c in (*table.columns, *table.hidden))
    )
    columns = {"year": _years(table, split_year, stock_synthesis=stock_synthesis)}
    repeated_bins = repeated_bins or (["female", "male"] if stock_synthesis else None)
    bins = {} if by in table.roles else _bin_columns(table, bin_columns or {}, repeated_bins)
    for role in ("series", "sex", "size", *([] if bins else [by])):
        if found := headed(table, role):
            columns[role] = found[0]
    fleets = [name for name in table.columns if label_key(name) in series_names and table.is_numeric(name)]
    if bins or columns.get("series") not in (None, *fleets) or headed(table, "count"):
        fleets = []
    if fleets:
        columns.pop("series", None)
    if not bins and by not in columns:
        taken = [*columns.values(), *headed(table, "count")]
        numeric = [name for name in table.columns if table.count_numbers(name) and name not in taken]
        remedy = f"Head a column for each bin with its lower edge, or give columns '{by}' and 'count'."
        options = roles.naming(
            by, sorted(numeric, key=lambda name: (not length_unit(name), is_particular(name)))
        )
        raise table.refusal("", f"No {by} bins were found.", remedy, *options)
    counts = (
        {name: each.sex for name, each in bins.items()}
        or dict.fromkeys(fleets)
        or _count_columns(table, columns)
    )
    if not counts and len(measures := headed(table, by)) > 1 and normal_name(measures[0]) != by:
        cause = f"The {by} could be {' or '.join(map(quote, measures))}; it must be the one that growth uses."
        raise table.refusal("", cause, "Delete the others.", *roles.naming(by, measures))
    _percentages_as_proportions(table, list(counts))
    if "series" in columns:
        roles.fill_down(table, columns["series"])
    rows = pd.DataFrame({"row": np.arange(len(table)), "year": table.numbers(columns["year"]).astype(int)})
    rows["series"] = table.text(columns["series"]) if "series" in columns else None
    rows["size"] = _amounts(table, columns["size"]) if "size" in columns else np.nan
    rows["sex"] = "both"
    if bins:
        edges, middles = lower_edges(list(bins.values()))
    else:
        rows["edge"], middles = _row_edges(table, columns[by])
    if "sex" in columns:
        if counts:
            _fill_merged_sexes(table, columns, list(counts))
        known = SEX_WORDS | (_STOCK_SYNTHESIS_SEXES if stock_synthesis else {})
        known |= {normal_name(code): SEX_WORDS[sex] for code, sex in (sex_codes or {}).items()}
        rows["sex"] = _sexes(table, columns["sex"], known)
    if not bins and len(counts) == 1 and "size" not in columns and not table.is_numeric(columns[by]):
        # A table with a row for each bin may end with a row for n.
        is_size = pd.Series(table.text(columns[by])).fillna("").map(normal_name).isin(_SIZE_LABELS)
        sizes = pd.Series(_amounts(table, *counts)).where(is_size)
        rows["size"] = sizes.groupby([rows["year"], rows["series"].fillna(""), rows["sex"]]).transform(
            "first"
        )
    parts = []
    for at, (name, sex) in enumerate(counts.items()):
        part = rows.assign(value=_amounts(table, name), **{"edge": edges[at]} if bins else {})
        if sex and stock_synthesis:  # its code says which of the two sets of columns count
            part = part[part["sex"].isin(["both", "each", sex])].replace({"sex": {"each": sex}})
        elif sex:
            part = part.assign(sex=sex)
        parts.append(part.assign(series=name) if fleets else part)
    frame = pd.concat(parts or [rows.assign(value=1.0)]).replace({"sex": {"each": "both"}})
    if not bins and (missing := int(rows["edge"].isna().sum())):
        table.note(f"Left out {missing} row(s) that give no {by}.")
    frame = frame.dropna(subset="edge").fillna({"value": 0.0}).reset_index(drop=True)
    others = [name for name in table.columns if name not in {*columns.values(), *counts}]
    texts = [text for name in bins or [columns[by]] for text in (name, table.units.get(name, ""))]
    unit = next(filter(None, map(length_unit, [*texts, table.title])), None)
    columns |= {"count": next(iter(counts))} if len(counts) == 1 else {}
    return Cells(table, frame, columns, others, bool(bins), not counts, middles, unit)
