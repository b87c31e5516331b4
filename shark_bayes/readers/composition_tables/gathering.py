"""One series' cells of a composition table, gathered into bins and samples."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import InputError
from shark_bayes.readers import spec
from shark_bayes.readers.composition_tables.cells import Cells
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.stock.resolved import Sample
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
    round_widths = 10.0 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    usual = round(float(round_widths[np.abs(round_widths - rough).argmin()]), 6)
    width = given.bin_width or (1.0 if by == "age" and not wide else None)
    if given.bins:
        edges = np.array(given.bins)
        if (np.diff(edges) <= 0).any():
            raise reading.error(f"{place}.bins", "These do not rise.", "Give lower edges, smallest first.")
    elif width:
        first = labels[0] if wide else np.floor(labels[0] / width + 1e-9) * width
        edges = first + width * np.arange(min((labels[-1] - first) // width + 1, spec.MAX_BINS + 1))
    else:
        edges = labels
        steps = np.diff(labels)
        listed = wide or (cells.groupby(["year", "sex"])["edge"].nunique() == labels.size).all()
        if steps.size and not np.allclose(steps, steps[0]):
            if not listed or read.of_single_fish:
                cause = "The lengths are not evenly spaced, so bins may be unequal, or empty ones left out."
                least = round(float(steps.min()), 6)
                binned = np.allclose(steps / least, np.round(steps / least)) and least >= usual
                width = least if binned else usual
                option = (f"For bins {width:g} wide", {"bin_width": width})
                raise _refusal(reading, place, cause, "Or list the lower edges as bins.", option)
            reading.notes.append(f"Some {by} bins are unequal; each runs up to the next one's lower edge.")
    if not 1 < edges.size <= spec.MAX_BINS:
        cause = (
            f"There are {'too many' if edges.size > 1 else 'too few'} bins: 2 to {spec.MAX_BINS} are allowed."
        )
        wider = [("For wider bins", {"bin_width": usual})] * (edges.size > 1 and not given.bins)
        raise _refusal(reading, place, cause, "Set bin_width, or bins.", *wider)
    inner = edges[(edges > labels[0]) & (edges < labels[-1])]
    if wide and (split := inner[~np.isclose(inner[:, None], labels).any(axis=1)]).size:
        cause = f"An edge at {split[0]:g} would split one of the table's bins."
        raise reading.error(place, cause, "Choose bins whose edges are among the table's.")
    return edges


class Part(NamedTuple):
    """The fish of one sex in one part of a year, such as a quarter."""

    number: int
    sex: str
    #: By bin; the females' and then the males', once the sexes are joined.
    values: NDArray[np.float64]
    #: The sample size, or NaN; and how many different ones its rows give.
    n: float
    sizes: int
    #: Whether any value is not a whole number.
    fractional: bool
    row: int


def _parts_by_year(cells: pd.DataFrame, edges: NDArray[np.float64]) -> dict[int, list[Part]]:
    cells = cells.assign(part=cells["part"] * cells["size"].notna().any(), fractional=cells["value"] % 1 > 0)
    groups = cells.groupby(["year", "sex", "part"], sort=False)
    bins = np.searchsorted(edges, cells["edge"] + 1e-9, side="right").clip(1) - 1
    values = np.bincount(groups.ngroup() * edges.size + bins, cells["value"], groups.ngroups * edges.size)
    about = zip(groups["size"].first(), groups["size"].nunique(), groups["fractional"].any(), strict=True)
    found = defaultdict(list)
    for ((year, sex, number), row), own, (n, sizes, fractional) in zip(
        groups["row"].first().items(), values.reshape(-1, edges.size), about, strict=True
    ):
        found[int(year)].append(Part(number, sex, own.astype(float), n, sizes, fractional, row))
    return dict(sorted(found.items()))


def _is_scaled(total: float) -> bool:
    """Whether values add up as proportions or percentages do, as far as rounding lets one tell."""
    return min(abs(total - 1), abs(total / 100 - 1)) < 0.03


def _sample_sizes(read: Cells) -> list[Option]:
    named = [name for name in read.others if read.table.is_numeric(name) and says(r"total|sum|n|\w+s", name)]
    return [(f"If '{name}' is the sample size", {"sample_size": name}) for name in named[:4]]


def _pooled(given: spec.Samples, read: Cells, parts: list[Part]) -> tuple[NDArray[np.float64], float]:
    """A sample's values, added over its parts, and its size."""
    table = read.table
    place = table.place(parts[0].row)
    stated = given.sample_size if isinstance(given.sample_size, float) else None
    parts = [part for part in parts if part.values.any()] or parts
    values = np.array([part.values for part in parts])
    totals = values.sum(axis=1)
    n = np.array([part.n for part in parts])
    fractional = any(part.fractional for part in parts)
    all_shares = fractional and _is_scaled(totals.sum())
    if np.isnan(n).all():
        if fractional and stated is None:
            what = "proportions" if all_shares else "not whole numbers of fish"
            cause = f"These are {what}, and the sample's size is not given."
            raise table.refusal(place, cause, "Add a column n, or set sample_size.", *_sample_sizes(read))
        return values.sum(axis=0), stated or totals.sum()
    if (sizes := max(part.sizes for part in parts)) > 1 and stated is None:
        cause = f"The rows of this sample give it {sizes} different sizes."
        options: list[Option] = []
        if "size" in read.columns:
            options.append(
                ("If they count the fish of each row", {"columns": {"count": read.columns["size"]}})
            )
        raise table.refusal(place, cause, "Give the whole sample's n in each of its rows.", *options)
    each_shares = all(map(_is_scaled, totals)) and not read.of_single_fish
    if each_shares and len(parts) > 1:
        if np.isnan(n).any():
            cause = "Some of this year's proportions have no sample size, so they cannot be weighted."
            raise table.refusal(place, cause, "Give each its n.")
        values = values * (n / totals)[:, None]
    # One n for all the parts is that of the whole sample, unless each part shows that it is its own.
    own = each_shares or (n == totals).all() or (read.wide and not all_shares) or np.nanmin(n) < np.nanmax(n)
    return values.sum(axis=0), stated or (np.where(np.isnan(n), totals, n).sum() if own else np.nanmax(n))


def _fitted_together(pairs: list[list[Part]]) -> bool:
    """Females and males are one sample unless each has a size or a total of its own."""
    parts = [part for pair in pairs for part in pair]
    paired = [pair for pair in pairs if len(pair) == 2]
    sizes = {part.n for part in parts if not np.isnan(part.n)}
    if all(part.n == part.values.sum() for part in parts):
        return False
    if len(sizes) > 1 and (not paired or any(abs(one.n - other.n) > 0 for one, other in paired)):
        return False
    totals = [part.values.sum() for part in parts if part.values.any()]
    could_be_shares = any(part.fractional for part in parts) or (sizes and min(totals, default=0) > 50)
    both_caught = any(one.values.any() and other.values.any() for one, other in paired)
    return not (could_be_shares and both_caught and all(map(_is_scaled, totals)))


def _joined(pair: list[Part]) -> Part:
    values = np.zeros((2, pair[0].values.size))
    for part in pair:
        values[int(part.sex == "male")] = part.values
    return pair[0]._replace(
        values=values.ravel(),
        n=np.fmax(pair[0].n, pair[-1].n),
        sizes=max(part.sizes for part in pair),
        fractional=any(part.fractional for part in pair),
    )


def _by_sex(parts: list[Part]) -> dict[Any, list[Part]]:
    """A year's samples."""
    samples = defaultdict(list)
    pairs = defaultdict(list)
    for part in parts:
        samples[part.sex].append(part)
        if part.sex != "both":
            pairs[part.number].append(part)
    if "female" in samples and "male" in samples and _fitted_together(list(pairs.values())):
        unsexed = {sex: own for sex, own in samples.items() if sex == "both"}
        return {"each": list(map(_joined, pairs.values()))} | unsexed
    return samples


def gather(
    reading: Reading, given: spec.Samples, read: Cells, cells: pd.DataFrame, place: str, by: str
) -> tuple[NDArray[np.float64], list[Sample]]:
    """The bins' lower edges, in the table's unit, and the samples."""
    cells = cells.assign(edge=_lower_edges(reading, given, cells, place, middles=read.middles))
    edges = _bins(reading, given, cells, place, by, read)
    two_sexes = reading.spec.life_history.males is not None
    if not two_sexes and (cells["sex"] != "both").any():
        reading.notes.append(f"The model has one sex, so {place} is fitted without regard to sex.")
    samples = []
    empty = set()
    totals = set()
    for year, parts in _parts_by_year(cells, edges).items():
        for sex, own in _by_sex(parts).items():
            values, size = _pooled(given, read, own)
            if not two_sexes:
                sex = "both"
                values = values.reshape(-1, edges.size).sum(axis=0)
            if values.any() and size > 0:
                samples.append(Sample(year=year, sex=sex, size=size, shares=values / values.sum()))
                totals.add(round(values.sum()))
            else:
                empty.add(year)
    if empty:
        reading.notes.append(f"{place} has empty samples in {year_spans(empty)}, which are left out.")
    unsized = given.sample_size is None and cells["size"].isna().all() and not read.of_single_fish
    if len(samples) > 2 and totals <= {99, 100, 101} and unsized:
        cause = "Every sample adds up to 100, so these may be percentages."
        options = [*_sample_sizes(read), ("If each is of 100 fish", {"sample_size": 100})]
        raise read.table.refusal("", cause, "Add a column n.", *options)
    return edges, samples
