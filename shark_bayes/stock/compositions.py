"""Length and age compositions, as the stock file names them and as the model fits them."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shark_bayes.errors import suggest
from shark_bayes.stock import spec
from shark_bayes.stock.ages import CM, AgeTable
from shark_bayes.stock.reading import Reading, year_spans
from shark_bayes.stock.resolved import Biology, Compositions
from shark_bayes.stock.samples import gather
from shark_bayes.tables.cells import normal_name
from shark_bayes.tables.compositions import read_compositions, stated_unit
from shark_bayes.tables.table import Table

#: The key covers this many sds about the mean lengths, and no more than a share of fish may lie beyond.
_SDS, _STRAYS = 3.5, 0.1
_USUAL_BINS = 50


def _cells(reading: Reading, given: spec.Samples, place: str, by: str) -> tuple[Table, pd.DataFrame]:
    table, column = reading.table(given, place, counts=True), given.sample_size
    return table, read_compositions(
        table, by, column if isinstance(column, str) else None, reading.spec.split_year
    )


def _scale(reading: Reading, given: spec.Samples, table: Table, place: str) -> float:
    """From the table's unit to that of growth."""
    growth = reading.spec.life_history.growth
    if not isinstance(given, spec.Lengths):
        return 1.0
    headed, own = stated_unit(table), growth.unit if growth else "cm"
    if headed and given.unit not in (None, headed):
        cause = f"This says {given.unit}, but the table is headed {headed}."
        raise reading.error(f"{place}.unit", cause, "Correct one of them.")
    return CM[given.unit or headed or own] / CM[own]


def _series(reading: Reading, name: str, own: spec.Samples, by: spec.Axis) -> Compositions:
    place = f"{by}s.{name}"
    given = reading.inherit(own, place, f"{by}_data")
    table, cells = _cells(reading, given, place, by)
    if cells["series"].notna().any():
        names, mine = cells["series"].dropna().unique(), cells["series"].fillna("").map(normal_name)
        if (cells := cells[mine == normal_name(name)]).empty:
            raise reading.error(
                place, f"{Path(table.path).name} has no rows for '{name}'.", suggest(name, names)
            )
    elif own.file is None and len(getattr(reading.spec, f"{by}s")) > 1:
        cause = f"{Path(table.path).name} does not say which of its rows are those of '{name}'."
        raise reading.error(place, cause, "Add a column 'series', or give each series a file.")
    edges, samples = gather(reading, given, table, cells, place, by)
    return Compositions(
        series=name,
        by=by,
        edges=np.round(edges * _scale(reading, given, table, place), 6),
        samples=samples,
        theta=None if given.likelihood == "multinomial" else reading.parameter(given.theta, f"{place}.theta"),
    )


def _listed(reading: Reading, by: spec.Axis) -> dict[str, spec.Samples]:
    """Those that are named, or else every series in the table."""
    named, shared = getattr(reading.spec, f"{by}s"), getattr(reading.spec, f"{by}_data")
    if shared.file is None or not shared.use:
        return named if shared.use else {}
    table, cells = _cells(reading, shared, f"{by}_data", by)
    found = list(cells["series"].dropna().unique())
    if not (named or found):
        remedy = f"Add a column 'series', or name it with [{by}s.NAME]."
        raise reading.error(f"{by}_data", "The table does not say which fleet or index was sampled.", remedy)
    for name in found if named else ():
        if normal_name(name) not in map(normal_name, named):
            table.note(f"'{name}' is not under [{by}s], so it is not fitted.")
    return named or {name: type(shared)() for name in found}


def read_samples(reading: Reading) -> list[Compositions]:
    """Every series' compositions; it also tells ``reading`` which series have any."""
    found: list[Compositions] = []
    axes: tuple[spec.Axis, ...] = ("length", "age")
    for by in axes:
        with reading.carrying_on():
            for name, own in _listed(reading, by).items():
                with reading.carrying_on():
                    found += [_series(reading, name, own, by)] if own.use else []
    if (count := sum(len(each.samples) for each in found)) > spec.MAX_SAMPLES:
        cause = f"There are {count:,} samples; the limit is {spec.MAX_SAMPLES:,}."
        reading.problem("lengths", cause, "Pool some fleets, or leave some out.")
    reading.sampled = {each.series: each.by for each in reversed(found) if each.samples}
    return found


def _reach(biology: Biology) -> tuple[float, float]:
    mean, sd = biology.of_each_sex("key_length"), biology.of_each_sex("key_sd")
    return max(float((mean - _SDS * sd).min()), 0.0), float((mean + _SDS * sd).max())


def with_length_bins(biology: Biology, sampled: list[Compositions], given: list[float] | None) -> Biology:
    """The key's bins: every edge of the data, with more in the gaps and tails, which hold fish too."""
    if biology.key_sd is None:
        return biology
    low, high = _reach(biology)
    width, own = (high - low) / _USUAL_BINS, [each.edges for each in sampled if each.by == "length"]
    if given and len(edges := np.unique(np.concatenate([given, *own]).round(6))) > 1:
        return biology.replace(length_edges=edges)
    marks = np.unique(np.concatenate([[low, high], *own]))
    counts = np.maximum(np.diff(marks) // (1.5 * width) + 1, 1).clip(max=_USUAL_BINS).astype(int)
    parts = [np.linspace(a, b, n, endpoint=False) for a, b, n in zip(marks, marks[1:], counts, strict=False)]
    return biology.replace(length_edges=np.concatenate([*parts, marks[-1:]]))


def for_stock(table: AgeTable, biology: Biology, sampled: Compositions) -> Compositions:
    """Checked against the stock's growth and ages, and with any ageing error."""
    reading, edges, place = table.reading, sampled.edges, f"{sampled.by}s.{sampled.series}"
    if sampled.by == "age":
        own = reading.inherit(reading.spec.ages.get(sampled.series, spec.Ages()), place, "age_data")
        if own.ageing_sd is not None:
            sampled = sampled.replace(ageing_sd=table.at_age(own.ageing_sd, f"{place}.ageing_sd", zero=False))
        if (kept := int((edges <= biology.ages[-1]).sum())) < edges.size:
            reading.notes.append(f"In {place}, ages beyond the plus group are counted in it.")
            starts = np.arange(max(kept, 1))
            samples = [
                each.replace(shares=np.add.reduceat(each.shares.reshape(-1, edges.size), starts, 1).ravel())
                for each in sampled.samples
            ]
            sampled, edges = sampled.replace(edges=edges[starts], samples=samples), edges[starts]
    if not sampled.samples:
        return sampled
    shares = np.mean([each.shares.reshape(-1, edges.size).sum(axis=0) for each in sampled.samples], axis=0)
    low, high = _reach(biology) if sampled.by == "length" else (biology.first_age, np.inf)
    small, large = (
        shares[:-1][edges[1:] <= low].sum() + shares[-1] * (edges[-1] < low),
        shares[edges > high].sum(),
    )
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
    return sampled


def in_years(
    reading: Reading, sampled: list[Compositions], series: list[str], years: NDArray[np.int64]
) -> list[Compositions]:
    kept = []
    for each in sampled:
        place = f"{each.by}s.{each.series}"
        if each.series not in series:
            cause = f"No fleet, index or survey that is fitted is called '{each.series}'."
            reading.problem(
                place,
                cause,
                f"{suggest(each.series, series)} For a survey with no index, add [surveys.NAME].",
            )
        if outside := {sample.year for sample in each.samples} - set(years):
            reading.notes.append(
                f"{place} has samples outside the model's years ({year_spans(outside)}), not fitted."
            )
        if samples := [sample for sample in each.samples if sample.year not in outside]:
            kept.append(each.replace(samples=samples))
    return kept
