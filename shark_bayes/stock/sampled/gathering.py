"""One series' cells of a composition table, gathered into bins and samples."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import InputError
from shark_bayes.stock import spec
from shark_bayes.stock.reading import Reading, year_spans
from shark_bayes.stock.resolved import Sample
from shark_bayes.stock.sampled.cells import Cells
from shark_bayes.tables.headers import says
from shark_bayes.tables.table import Option


def _refusal(reading: Reading, place: str, cause: str, remedy: str, *options: Option) -> InputError:
    return reading.error(place, cause, reading.lines_under(place, options) + remedy)


def _lower_edges(
    reading: Reading, given: spec.Samples, cells: pd.DataFrame, place: str, *, middles: bool
) -> pd.Series:
    """Each cell's, where the table names bins by their middles."""
    labels = np.unique(cells["edge"])
    stated = getattr(given, "labels", "lower") or ("middle" if middles else None)
    width = given.bin_width or (np.diff(labels).min() if labels.size > 1 else 1.0)
    if stated is None and np.allclose(labels % width, width / 2) and (labels % 1).any():
        cause = f"Bins named {labels[0]:g}, {labels[0] + width:g} and so on could be named by their middles."
        options = [("If they are", {"labels": "middle"}), ("If they are lower edges", {"labels": "lower"})]
        raise _refusal(reading, place, cause, "The two differ by half a bin.", *options)
    if stated == "middle" and not np.allclose(steps := (labels - labels[0]) / width, np.round(steps)):
        cause = "The edges of unequal bins cannot be told from their middles."
        raise reading.error(f"{place}.labels", cause, "Name each bin by its lower edge.")
    return cells["edge"] - width / 2 * (stated == "middle")


def _bins(
    reading: Reading, given: spec.Samples, cells: pd.DataFrame, place: str, by: str, read: Cells
) -> NDArray[np.float64]:
    labels = np.unique(cells["edge"])
    wide = read.wide
    # About 20 bins, of a round width.
    rough = max(np.ptp(labels) / 20, 1e-3)
    usual = min(
        (step * 10.0 ** np.floor(np.log10(rough)) for step in (1, 2, 5, 10)), key=lambda w: abs(w - rough)
    )
    width = given.bin_width or (1.0 if by == "age" and not wide else None)
    if given.bins:
        edges = np.array(given.bins)
        if (np.diff(edges) <= 0).any():
            raise reading.error(f"{place}.bins", "These do not rise.", "Give lower edges, smallest first.")
    elif width:
        first = labels[0] if wide else np.floor(labels[0] / width + 1e-9) * width
        edges = first + width * np.arange(min((labels[-1] - first) // width + 1, spec.MAX_BINS + 1))
    else:
        edges, steps = labels, np.diff(labels)
        listed = wide or (cells.groupby(["year", "sex"])["edge"].nunique() == labels.size).all()
        if steps.size and not np.allclose(steps, steps[0]):
            if not listed or read.of_single_fish:
                cause = "The lengths are not evenly spaced, so bins may be unequal, or empty ones left out."
                least = round(float(steps.min()), 6)
                binned = np.allclose(steps / least, np.round(steps / least)) and least >= usual
                width = least if binned else round(float(usual), 6)
                option = (f"For bins {width:g} wide", {"bin_width": width})
                raise _refusal(reading, place, cause, "Or list the lower edges as bins.", option)
            reading.notes.append(f"Some {by} bins are unequal; each runs up to the next one's lower edge.")
    if not 1 < edges.size <= spec.MAX_BINS:
        cause = (
            f"There are {'too many' if edges.size > 1 else 'too few'} bins: 2 to {spec.MAX_BINS} are allowed."
        )
        wider = [("For wider bins", {"bin_width": round(float(usual), 6)})] * (
            edges.size > 1 and not given.bins
        )
        raise _refusal(reading, place, cause, "Set bin_width, or bins.", *wider)
    inner = edges[(edges > labels[0]) & (edges < labels[-1])]
    if wide and (split := inner[~np.isclose(inner[:, None], labels).any(axis=1)]).size:
        cause = f"An edge at {split[0]:g} would split one of the table's bins."
        raise reading.error(place, cause, "Choose bins whose edges are among the table's.")
    return edges


def _is_shares(values: Any) -> bool:
    """Whether they are proportions or percentages, as far as rounding lets one tell."""
    return bool((values % 1).any() and min(abs(values.sum() - 1), abs(values.sum() / 100 - 1)) < 0.03)


def _sample_sizes(read: Cells) -> list[Option]:
    named = [name for name in read.others if read.table.is_numeric(name) and says(r"total|sum|n|\w+s", name)]
    return [(f"If '{name}' is the sample size", {"sample_size": name}) for name in named[:4]]


def _pooled(given: spec.Samples, read: Cells, cells: pd.DataFrame) -> tuple[pd.Series, float]:
    """A sample's values, weighted so that they can be added over its parts, and its size."""
    table = read.table
    values = cells["value"]
    place = table.place(int(cells["row"].iloc[0]))
    if cells["size"].isna().all():
        if (values % 1).any() and not isinstance(given.sample_size, float):
            what = "proportions" if _is_shares(values) else "not whole numbers of fish"
            cause = f"These are {what}, and the sample's size is not given."
            raise table.refusal(place, cause, "Add a column n, or set sample_size.", *_sample_sizes(read))
        return values, given.sample_size if isinstance(given.sample_size, float) else float(values.sum())
    parts = cells.groupby("part").agg(total=("value", "sum"), n=("size", "first"), sizes=("size", "nunique"))
    if parts["sizes"].max() > 1 and not isinstance(given.sample_size, float):
        cause = f"The rows of this sample give it {parts['sizes'].max()} different sizes."
        option = ("If they count the fish of each row", {"columns": {"count": read.columns["size"]}})
        raise table.refusal(place, cause, "Give the whole sample's n in each of its rows.", option)
    parts = parts[parts["total"] > 0]
    scaled = np.minimum(abs(parts["total"] - 1), abs(parts["total"] / 100 - 1)) < 0.03
    shares = scaled.all() and not read.of_single_fish
    if shares and len(parts) > 1:
        if parts["n"].isna().any():
            cause = "Some of this year's proportions have no sample size, so they cannot be weighted."
            raise table.refusal(place, cause, "Give each its n.")
        values = values * cells["part"].map(parts["n"] / parts["total"]).fillna(0)
    # One n for all the parts is that of the whole sample, unless each part shows that it is its own.
    own = shares or (parts["n"] == parts["total"]).all() or (read.wide and not _is_shares(values))
    size = parts["n"].fillna(parts["total"]).sum() if own or parts["n"].nunique() > 1 else parts["n"].max()
    return values, given.sample_size if isinstance(given.sample_size, float) else float(size)


def _fitted_together(pair: pd.DataFrame) -> bool:
    """Females and males are one sample unless each has a size or a total of its own."""
    sexes = pair.groupby(["part", "sex"]).agg(total=("value", "sum"), n=("size", "first"))
    if (sexes["n"] == sexes["total"]).all():
        return False
    one_size = sexes["n"].groupby("part").nunique().max() < 2 and sexes.index.droplevel(1).has_duplicates
    if not one_size and sexes["n"].nunique() > 1:
        return False
    totals = sexes["total"][sexes["total"] > 0]
    scaled = np.minimum(abs(totals - 1), abs(totals / 100 - 1)) < 0.03
    fractions = (pair["value"] % 1).any() or ((totals > 50).all() and sexes["n"].notna().all())
    return not (fractions and scaled.all() and totals.index.droplevel(1).has_duplicates)


def _groups(cells: pd.DataFrame, *, two_sexes: bool) -> list[tuple[Any, pd.DataFrame]]:
    """A year's samples, by sex."""
    groups = dict(iter(cells.groupby("sex", sort=False)))
    if "female" in groups and "male" in groups:
        pair = pd.concat([groups["female"], groups["male"]])
        if _fitted_together(pair):
            groups = {"each": pair} | {sex: own for sex, own in groups.items() if sex == "both"}
    return [(sex if two_sexes else "both", own) for sex, own in groups.items()]


def gather(
    reading: Reading, given: spec.Samples, read: Cells, cells: pd.DataFrame, place: str, by: str
) -> tuple[NDArray[np.float64], list[Sample]]:
    """The bins' lower edges, in the table's unit, and the samples."""
    cells = cells.assign(edge=_lower_edges(reading, given, cells, place, middles=read.middles))
    edges = _bins(reading, given, cells, place, by, read)
    two_sexes = reading.spec.life_history.males is not None
    cells["bin"] = np.searchsorted(edges, cells["edge"] + 1e-9, side="right").clip(1) - 1
    if not two_sexes and (cells["sex"] != "both").any():
        reading.notes.append(f"The model has one sex, so {place} is fitted without regard to sex.")
    samples = []
    empty = set()
    totals = set()
    for year, of_year in cells.groupby("year"):
        for sex, own in _groups(of_year, two_sexes=two_sexes):
            apart = sex == "each"
            weighted, size = _pooled(given, read, own)
            place_of = own["bin"] + edges.size * (apart & (own["sex"] == "male"))
            values = np.bincount(place_of, weighted, edges.size * (1 + apart))
            if values.any() and size > 0:
                samples.append(Sample(year=year, sex=sex, size=size, shares=values / values.sum()))
                totals.add(round(values.sum()))
            else:
                empty.add(int(str(year)))
    if empty:
        reading.notes.append(f"{place} has empty samples in {year_spans(empty)}, which are left out.")
    unsized = given.sample_size is None and cells["size"].isna().all() and not read.of_single_fish
    if len(samples) > 2 and totals <= {99, 100, 101} and unsized:
        cause = "Every sample adds up to 100, so these may be percentages."
        options = [*_sample_sizes(read), ("If each is of 100 fish", {"sample_size": 100})]
        raise read.table.refusal("", cause, "Add a column n.", *options)
    return edges, samples
