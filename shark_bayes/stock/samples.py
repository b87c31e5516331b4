"""One series' cells of a composition table, gathered into bins and samples."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import refuse
from shark_bayes.stock import spec
from shark_bayes.stock.reading import Reading, year_spans
from shark_bayes.stock.resolved import Sample
from shark_bayes.tables.table import Table


def _lower_edges(reading: Reading, given: spec.Samples, cells: pd.DataFrame, place: str) -> pd.Series:
    """Each cell's, where the table names bins by their middles."""
    labels, stated = np.unique(cells["edge"]), getattr(given, "labels", "lower")
    width = given.bin_width or (np.diff(labels).min() if labels.size > 1 else 1.0)
    if stated is None and np.allclose(labels % width, width / 2) and (labels % 1).any():
        cause = f"Bins named {labels[0]:g}, {labels[0] + width:g} and so on could be named by their middles."
        raise reading.error(place, cause, 'Set labels = "middle" or labels = "lower".')
    if stated == "middle" and not np.allclose(steps := (labels - labels[0]) / width, np.round(steps)):
        cause = "The edges of unequal bins cannot be told from their middles."
        raise reading.error(f"{place}.labels", cause, "Name each bin by its lower edge.")
    return cells["edge"] - width / 2 * (stated == "middle")


def _bins(
    reading: Reading, given: spec.Samples, cells: pd.DataFrame, place: str, by: str
) -> NDArray[np.float64]:
    labels, wide = np.unique(cells["edge"]), cells.attrs["wide"]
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
            if not listed:
                cause = "The lengths are not evenly spaced, so bins may be unequal, or empty ones left out."
                raise reading.error(place, cause, "Give bin_width, or list the lower edges as bins.")
            reading.notes.append(f"Some {by} bins are unequal; each runs up to the next one's lower edge.")
    if not 1 < edges.size <= spec.MAX_BINS:
        cause = (
            f"There are {'too many' if edges.size > 1 else 'too few'} bins: 2 to {spec.MAX_BINS} are allowed."
        )
        raise reading.error(place, cause, "Set bin_width, or bins.")
    inner = edges[(edges > labels[0]) & (edges < labels[-1])]
    if wide and (split := inner[~np.isclose(inner[:, None], labels).any(axis=1)]).size:
        cause = f"An edge at {split[0]:g} would split one of the table's bins."
        raise reading.error(place, cause, "Choose bins whose edges are among the table's.")
    return edges


def _is_shares(values: Any) -> bool:
    """Whether they are proportions or percentages, as far as rounding lets one tell."""
    return bool((values % 1).any() and min(abs(values.sum() - 1), abs(values.sum() / 100 - 1)) < 0.03)


def _size(given: spec.Samples, table: Table, cells: pd.DataFrame, *, wide: bool) -> float:
    if isinstance(given.sample_size, float):
        return given.sample_size
    row, sizes = int(cells["row"].iloc[0]), cells.drop_duplicates("row")["size"].dropna()
    if sizes.size:
        if not wide and sizes.nunique() > 1:
            cause = f"The rows of this sample give it {sizes.nunique()} different sizes."
            raise refuse(
                table.path, table.place(row), cause, "Give the whole sample's n in each of its rows."
            )
        return float(sizes.sum() if wide and cells["sex"].nunique() == 1 else sizes.iloc[0])
    if (cells["value"] % 1).any():
        what = "proportions" if _is_shares(cells["value"]) else "not whole numbers of fish"
        cause = f"These are {what}, and the sample's size is not given."
        raise refuse(table.path, table.place(row), cause, "Add a column n, or set sample_size.")
    return float(cells["value"].sum())


def _groups(cells: pd.DataFrame, *, two_sexes: bool) -> list[tuple[Any, pd.DataFrame]]:
    """A year's samples. Females and males are one sample unless each has a size or a total of its own."""
    groups = dict(iter(cells.groupby("sex", sort=False)))
    if "female" in groups and "male" in groups:
        pair = pd.concat([groups["female"], groups["male"]])
        if pair["size"].nunique() < 2 and not all(_is_shares(groups[s]["value"]) for s in ("female", "male")):
            groups = {"each": pair} | {sex: own for sex, own in groups.items() if sex == "both"}
    return [(sex if two_sexes else "both", own) for sex, own in groups.items()]


def gather(
    reading: Reading, given: spec.Samples, table: Table, cells: pd.DataFrame, place: str, by: str
) -> tuple[NDArray[np.float64], list[Sample]]:
    """The bins' lower edges, in the table's unit, and the samples."""
    cells = cells.assign(edge=_lower_edges(reading, given, cells, place))
    edges, two_sexes = _bins(reading, given, cells, place, by), reading.spec.life_history.males is not None
    cells["bin"] = np.searchsorted(edges, cells["edge"] + 1e-9, side="right").clip(1) - 1
    if not two_sexes and (cells["sex"] != "both").any():
        reading.notes.append(f"The model has one sex, so {place} is fitted without regard to sex.")
    samples, empty, totals = [], [], set()
    for year, of_year in cells.groupby("year"):
        for sex, own in _groups(of_year, two_sexes=two_sexes):
            apart = sex == "each"
            place_of = own["bin"] + edges.size * (apart & (own["sex"] == "male"))
            values = np.bincount(place_of, own["value"], edges.size * (1 + apart))
            if values.any() and (size := _size(given, table, own, wide=cells.attrs["wide"])) > 0:
                samples.append(Sample(year=year, sex=sex, size=size, shares=values / values.sum()))
                totals.add(round(values.sum()))
            else:
                empty.append(int(str(year)))
    if empty:
        reading.notes.append(f"{place} has empty samples in {year_spans(set(empty))}, which are left out.")
    if (
        len(samples) > 2
        and totals <= {99, 100, 101}
        and given.sample_size is None
        and cells["size"].isna().all()
    ):
        cause = "Every sample adds up to 100, so these may be percentages."
        raise refuse(table.path, "", cause, "Add a column n, or set sample_size.")
    return edges, samples
