"""Length and age compositions, as the stock file names them and as the model fits them."""

from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import InputError, refuse, suggest
from shark_bayes.quantities import listing
from shark_bayes.readers import spec
from shark_bayes.readers.age_table import CM, AgeTable
from shark_bayes.readers.composition_tables.bins import read_bin
from shark_bayes.readers.composition_tables.cells import Cells, read_compositions
from shark_bayes.readers.composition_tables.gathering import gather
from shark_bayes.readers.composition_tables.rows import account_for_columns, settled_rows
from shark_bayes.readers.fleet_columns import fleet_table
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.stock.resolved import Axis, Biology, Compositions
from shark_bayes.tables.cells import label_key
from shark_bayes.tables.sorting import sort_amounts, sort_estimates
from shark_bayes.tables.table import Option

#: The key covers this many sds about the mean lengths, and no more than a share of fish may lie beyond.
_SDS = 3.5
_STRAYS = 0.1
_USUAL_BINS = 50


class SeriesNames:
    """The fleet, index or survey that a table's label means, and whether it is switched off.

    Case and spacing do not count, and a series also answers to its ``column`` and its ``label``.
    """

    def __init__(self, reading: Reading) -> None:
        stock = reading.spec
        named: list[tuple[str, spec.Fleet | spec.Index]] = [*stock.fleets.items(), *stock.indices.items()]
        fleets: list[str] = []
        indices: list[str] = []
        #: False if a table could not be read, which is reported where that table is used.
        self.complete = False
        with suppress(InputError):
            fleets = list(sort_amounts(fleet_table(reading)).series)
            if stock.index_data.file is not None:
                indices = list(sort_estimates(reading.series(stock.index_data, "index_data")).series)
            self.complete = True
        taken = {label_key(own.column or name) for name, own in stock.fleets.items()}
        taken |= set(map(label_key, stock.catch.ignore))
        #: Fleets first, in the order of their table.
        self.fitted = [name for name in fleets if label_key(name) not in taken or name in stock.fleets]
        self.fitted = [name for name in self.fitted if name not in stock.fleets or stock.fleets[name].use]
        self.fitted += [name for name, own in named if own.use] + ([] if stock.indices else indices)
        self.fitted = list(dict.fromkeys([*self.fitted, *stock.surveys]))
        names = [*self.fitted, *(name for name, _ in named)]
        aliases = [(name, name) for name in names]
        aliases += [(alias, name) for name, own in named for alias in (own.column, own.label) if alias]
        aliases += [(name, name) for name in (*fleets, *indices, *stock.catch.ignore)]
        self.known = {label_key(alias): name for alias, name in reversed(aliases)}

    def find(self, label: str) -> str:
        return label if label in self.fitted else self.known.get(label_key(label), label)

    def is_off(self, name: str) -> bool:
        return self.complete and name not in self.fitted and label_key(name) in self.known


class Chosen(NamedTuple):
    """One series' rows of a table."""

    name: str
    by: Axis
    given: spec.Samples
    place: str
    cells: Cells
    frame: pd.DataFrame


def read_cells(reading: Reading, given: spec.Samples, place: str, by: str, names: SeriesNames) -> Cells:
    table = reading.table(given, place, counts=True)
    gathered = given.bins or given.bin_width
    # Three sets of columns may hold the females, the males and the unsexed.
    if not gathered and sum(read_bin(name) is not None for name in table.columns) > 3 * spec.MAX_BINS:
        raise table.refusal(
            "", f"There are too many bins: 2 to {spec.MAX_BINS} are allowed.", "Set bin_width, or bins."
        )
    if isinstance(given.sample_size, str):
        table.roles["size"] = table.require(given.sample_size)
    cells = read_compositions(
        table,
        by,
        reading.spec.split_year,
        sex_codes=dict(given.sex_codes),
        bin_columns=given.bin_columns,
        repeated_bins=given.repeated_bins,
        series_names=names.known,
    )
    account_for_columns(cells)
    labels = cells.frame["series"]
    if labels.notna().any() and (unnamed := labels.isna() & (cells.frame["value"] > 0)).any():
        column = cells.columns["series"]
        option = ("To leave out such rows", {"rows": {column: list(labels.dropna().unique())}})
        place = table.place(int(cells.frame["row"][unnamed].min()), column)
        raise table.refusal(place, "The row does not say what was sampled.", "Name it on every row.", option)
    if cells.columns.get("series") in table.filtered and labels.nunique() == 1 and "." in place:
        cells.frame["series"] = None  # `rows` chose them, whatever they are called
        return cells
    ignored = set(map(label_key, given.ignore))
    spelled: dict[str, str] = {}
    meant = {
        label: spelled.setdefault(label_key(label), names.find(label)) for label in labels.dropna().unique()
    }
    kept = ~labels.isin([label for label in meant if label_key(label) in ignored])
    cells.frame = cells.frame.assign(series=labels.map(meant))[kept]
    return cells


def _scale(reading: Reading, given: spec.Samples, headed: str | None, place: str) -> float:
    """From the table's unit to that of growth."""
    growth = reading.spec.life_history.growth
    if not isinstance(given, spec.Lengths):
        return 1.0
    own = growth.unit if growth else "cm"
    if headed and given.unit not in (None, headed):
        cause = f"This says {given.unit}, but the table is headed {headed}."
        raise reading.error(f"{place}.unit", cause, "Correct one of them.")
    return CM[given.unit or headed or own] / CM[own]


def _gathered(reading: Reading, chosen: Chosen) -> Compositions:
    name, by, given, place, cells, frame = chosen
    frame, unit = settled_rows(cells, frame, by)
    edges, samples = gather(reading, given, cells, frame, place, by)
    return Compositions(
        series=name,
        by=by,
        edges=np.round(edges * _scale(reading, given, unit, place), 6),
        samples=samples,
        theta=None if given.likelihood == "multinomial" else reading.parameter(given.theta, f"{place}.theta"),
    )


def _refuse_unknown(reading: Reading, cells: Cells, unknown: list[str], by: str, names: SeriesNames) -> None:
    column = cells.columns["series"]
    options: list[Option] = []
    if all(name.isdecimal() and 0 < int(name) <= len(names.fitted) for name in unknown):
        numbered = {names.fitted[int(name) - 1]: {"rows": {column: int(name)}} for name in unknown}
        options.append(("If they are numbered in this order", {f"{by}s": numbered}))
    elif len(unknown) == 1 and (near := get_close_matches(unknown[0].lower(), names.fitted, 1)):
        others: dict[str, Any] = {
            name: {} for name in cells.frame["series"].dropna().unique() if name not in unknown
        }
        if near[0] not in others:
            options.append(
                (f"If it is '{near[0]}'", {f"{by}s": others | {near[0]: {"rows": {column: unknown[0]}}}})
            )
    options.append(("For a survey with no index", {"surveys": {name: {} for name in unknown}}))
    options.append(("To leave out these samples", {f"{by}_data": {"ignore": unknown}}))
    cause = f"No fleet, index or survey is called {' or '.join(map(repr, unknown[:10]))}."
    remedy = f"{reading.lines(f'{by}_data', options)}Or use these names: {listing(names.fitted, 30)}."
    raise refuse(cells.table.path, f"column '{column}'", cause, remedy)


def _choose(reading: Reading, by: Axis, names: SeriesNames) -> list[Chosen]:
    """The series that are named, or else every series in the table."""
    named = getattr(reading.spec, f"{by}s")
    shared = getattr(reading.spec, f"{by}_data")
    how = {*spec.Source.model_fields, "sample_size", "bin_columns", "repeated_bins", "sex_codes"}
    read: dict[str, Cells] = {}
    if shared.file is not None and not named:
        cells = read[shared.model_dump_json(include=how)] = read_cells(
            reading, shared, f"{by}_data", by, names
        )
        found = list(cells.frame["series"].dropna().unique())
        if not found:
            options: list[Option] = [
                (f"If it was '{name}'", {f"{by}s": {name: {}}}) for name in names.fitted[:6]
            ]
            remedy = f"{reading.lines(f'{by}_data', options)}Or add a column 'series', or set columns.series."
            raise reading.error(
                f"{by}_data", "The table does not say which fleet or index was sampled.", remedy
            )
        if names.complete and (unknown := [name for name in found if label_key(name) not in names.known]):
            _refuse_unknown(reading, cells, unknown, by, names)
        named = {name: type(shared)() for name in found}
    chosen = []
    for label, own in named.items():
        name = names.find(label)
        place = f"{by}s.{label}"
        if names.is_off(name):
            reading.notes.append(f"'{name}' is not fitted, so its {by}s are left out too.")
        if names.is_off(name) or not own.use:
            continue
        with reading.carrying_on():
            given = reading.inherit(own, place, f"{by}_data")
            if (key := given.model_dump_json(include=how)) not in read:
                read[key] = read_cells(reading, given, place, by, names)
            cells = read[key]
            frame = cells.frame
            file = Path(cells.table.path).name
            if found := list(frame["series"].dropna().unique()):
                frame = frame[
                    frame["series"].isin([each for each in found if label_key(each) == label_key(name)])
                ]
                if frame.empty:
                    raise reading.error(place, f"{file} has no rows for '{label}'.", suggest(label, found))
            elif own.file is None and len(named) > 1 and not (own.rows or own.columns.count):
                cause = f"{file} does not say which of its rows are those of '{label}'."
                raise reading.error(place, cause, "Add a column 'series', or give each series a file.")
            elif frame.empty:
                raise refuse(
                    cells.table.path, "", f"No row gives a {by}.", "Fill them in, or remove the table."
                )
            for other in {*found} - {names.find(each) for each in named}:
                cells.table.note(f"'{other}' is not under [{by}s], so it is not fitted." * (other != name))
            chosen.append(Chosen(name, by, given, place, cells, frame))
    return chosen


def read_samples(reading: Reading) -> list[Compositions]:
    """Every series' compositions; it also tells ``reading`` which series have any."""
    stock = reading.spec
    tables = {"length": (stock.length_data, stock.lengths), "age": (stock.age_data, stock.ages)}
    axes: list[Any] = [by for by, (shared, named) in tables.items() if shared.use and (shared.file or named)]
    if not axes:
        return []
    names = SeriesNames(reading)
    before = len(reading.problems)
    chosen: list[Chosen] = []
    for by in axes:
        with reading.carrying_on():
            chosen += _choose(reading, by, names)
    found = []
    # Each year with fish is at least one sample, which is known before any long work.
    count = sum(each.frame["year"][each.frame["value"] > 0].nunique() for each in chosen)
    for each in chosen if count <= spec.MAX_SAMPLES else []:
        with reading.carrying_on():
            found.append(_gathered(reading, each))
    if (count := max(count, sum(len(each.samples) for each in found))) > spec.MAX_SAMPLES:
        cause = f"There are {count:,} samples; the limit is {spec.MAX_SAMPLES:,}."
        reading.problem("lengths", cause, "Pool some fleets, or leave some out.")
    reading.samples_refused = len(reading.problems) > before
    reading.sampled = {each.series: each.by for each in reversed(found) if each.samples}
    return found


def _reach(biology: Biology) -> tuple[float, float]:
    mean = biology.of_each_sex("key_length")
    sd = biology.of_each_sex("key_sd")
    return max(float((mean - _SDS * sd).min()), 0.0), float((mean + _SDS * sd).max())


def with_length_bins(biology: Biology, sampled: list[Compositions], given: list[float] | None) -> Biology:
    """The key's bins: every edge of the data, with more in the gaps and tails, which hold fish too."""
    if biology.key_sd is None:
        return biology
    low, high = _reach(biology)
    width = (high - low) / _USUAL_BINS
    own = [each.edges for each in sampled if each.by == "length"]
    if given and len(edges := np.unique(np.concatenate([given, *own]).round(6))) > 1:
        return biology.replace(length_edges=edges)
    marks = np.unique(np.concatenate([[low, high], *own]))
    counts = np.maximum(np.diff(marks) // (1.5 * width) + 1, 1).clip(max=_USUAL_BINS).astype(int)
    parts = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(marks, marks[1:], counts, strict=False)]
    return biology.replace(length_edges=np.concatenate([*parts, marks[-1:]]))


def for_stock(table: AgeTable, biology: Biology, sampled: Compositions) -> Compositions:
    """Checked against the stock's growth and ages, and with any ageing error."""
    reading = table.reading
    edges = sampled.edges
    place = f"{sampled.by}s.{sampled.series}"
    if sampled.by == "age":
        named = {label_key(name): own for name, own in reading.spec.ages.items()}
        own = reading.inherit(named.get(label_key(sampled.series), spec.Ages()), place, "age_data")
        if own.ageing_sd is not None:
            sampled = sampled.replace(ageing_sd=table.at_age(own.ageing_sd, f"{place}.ageing_sd", zero=False))
        if (kept := int((edges <= biology.ages[-1]).sum())) < edges.size:
            reading.notes.append(f"In {place}, ages beyond the plus group are counted in it.")
            starts = np.arange(max(kept, 1))
            samples = [
                each.replace(shares=np.add.reduceat(each.shares.reshape(-1, edges.size), starts, 1).ravel())
                for each in sampled.samples
            ]
            sampled = sampled.replace(edges=edges[starts], samples=samples)
            edges = edges[starts]
    if not sampled.samples:
        return sampled
    shares = np.mean([each.shares.reshape(-1, edges.size).sum(axis=0) for each in sampled.samples], axis=0)
    low, high = _reach(biology) if sampled.by == "length" else (biology.first_age, np.inf)
    small = shares[:-1][edges[1:] <= low].sum() + shares[-1] * (edges[-1] < low)
    large = shares[edges > high].sum()
    if edges.size < 2:
        reading.problem(place, "Every one of these fish is in the plus group.", "Raise life_history.max_age.")
    elif max(small, large) > _STRAYS:
        side = f"below {low:.4g}" if small > large else f"above {high:.4g}"
        cause = f"{max(small, large):.0%} of these fish are {side}, where the model has next to none."
        remedy = 'Check unit ("cm", "mm", "m", "in") against growth, and that both measure the same length. '
        young = "For young of the year, set life_history.first_age = 0." * bool(
            small > large and biology.first_age
        )
        reading.problem(place, cause, remedy * (sampled.by == "length") + young or "Check the bins.")
    elif shares[edges > 1.5 * high].any():
        reading.warnings.append(
            f"{place} has fish of {edges[shares > 0][-1]:g} or more, far beyond the growth curve. Correct "
            "them, list a code in `missing`, or end `bins` sooner."
        )
    return sampled


def in_years(
    reading: Reading, sampled: list[Compositions], series: list[str], years: NDArray[np.int64]
) -> list[Compositions]:
    kept = []
    for each in sampled:
        place = f"{each.by}s.{each.series}"
        if each.series in reading.idle and each.series not in series:
            reading.notes.append(f"'{each.series}' is not fitted, so its {each.by}s are left out too.")
            continue
        if each.series not in series:
            cause = f"No fleet, index or survey that is fitted is called '{each.series}'."
            option: Option = ("For a survey with no index", {"surveys": {each.series: {}}})
            reading.problem(place, cause, reading.lines(place, [option]) + suggest(each.series, series))
        if outside := {sample.year for sample in each.samples} - set(years):
            reading.notes.append(
                f"{place} has samples outside the model's years ({year_spans(outside)}), not fitted."
            )
        if samples := [sample for sample in each.samples if sample.year not in outside]:
            kept.append(each.replace(samples=samples))
    return kept
