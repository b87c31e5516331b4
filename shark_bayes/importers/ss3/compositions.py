"""The length and age compositions of an imported stock."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shark_bayes.importers.draft import safe_names
from shark_bayes.importers.ss3 import control as codes
from shark_bayes.importers.ss3.data import BYCATCH
from shark_bayes.importers.ss3.gears import Gears
from shark_bayes.importers.ss3.importing import Importing, listed, rounded
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.priors import carried, is_informative, stated_prior
from shark_bayes.importers.ss3.samples import Compositions, in_super_period
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.readers.spec import MAX_BINS

BOTH, FEMALES, MALES, EACH = range(4)
WHOLE = 0
DISCARDED = 1
#: Of generalised size frequencies: those of numbers, by centimetres.
_AS_LENGTHS = (2, 3)
#: The Dirichlet-multinomial's concentration is its parameter, times n if it is linear.
MULTINOMIAL, LINEAR, SATURATING, TWEEDIE = range(4)
#: Beyond this log theta, a sample has its full size or counts as one fish.
_LOG_THETA_LIMIT = 12


class Carried(NamedTuple):
    """The samples of one table that will be fitted; ``rows`` index its values."""

    by: str
    file: str
    given: Compositions
    rows: pd.DataFrame


def _of_some_lengths(job: Importing, rows: pd.DataFrame) -> pd.Series:
    samples = job.data.samples
    bins = samples.lengths.bins if samples.lengths else job.data.bins
    low, high = bins[[0, -1]] if samples.length_range_method == 3 else (1, bins.size)
    return (rows["shortest"] > max(low, 1)) | rows["longest"].between(0.5, high, inclusive="left")


def _least_sizes(given: Compositions, kind: int) -> dict[int, float]:
    """By fleet. Among lengths, Stock Synthesis applies them only to multinomial samples."""
    if "least_size" not in given.settings:
        return {}
    settings = given.settings.drop_duplicates("fleet").set_index("fleet")
    return settings["least_size"][(settings["error"] == 0) | (kind == codes.AGES)].to_dict()


def _fitted(
    job: Importing, given: Compositions, what: str, codes_of: tuple[int, int], lost: Any
) -> pd.DataFrame:
    """With each sample's size as Stock Synthesis weighs it. ``lost`` are further reasons to leave one out."""
    assert job.control is not None
    rows = given.samples
    adjusted, weighted = codes_of
    adjustments = {n: job.control.adjustments.get((adjusted, n), 1) for n in job.names}
    size = rows["size"] * rows["fleet"].map(adjustments)
    size = size.where(
        ~(size > 0), np.maximum(size, rows["fleet"].map(_least_sizes(given, adjusted)).fillna(0))
    )
    size *= rows["fleet"].map({n: job.weight(weighted, n) for n in job.names})
    rows = rows.assign(size=size, pooled=in_super_period(rows))
    counted = np.where(rows["sex"] == BOTH, given.values[:, 0].any(axis=1), given.values.any(axis=(1, 2)))
    rows = rows[rows["year"].isin(job.data.years) & (rows["size"] > 0) & counted]
    rows = rows[rows["sex"].isin(range(4))].astype({"year": int, "fleet": int, "sex": int})
    sorted_out = (rows["part"] == DISCARDED) & (
        rows["fleet"].map(lambda n: job.data.fleets[n].kind) != BYCATCH
    )
    reasons = {"in super-periods": rows["pooled"], "of discards": sorted_out} | lost(rows)
    for reason, out in reasons.items():
        if (out := out.reindex(rows.index)).any():
            whose = listed(job.names[fleet] for fleet in rows["fleet"][out])
            job.draft.dropped.append(f"{out.sum()} samples of {what} {reason}, from {whose}: less is known.")
            job.fitted_differently.append(f"samples of {what} {reason}")
            rows = rows[~out]
    return rows


def choose_samples(job: Importing) -> list[Carried]:
    """It also tells ``job`` which fleets were sampled, and when."""
    samples = job.data.samples
    chosen = list[Carried]()
    if job.control is None:
        return chosen
    tables = [("lengths.csv", samples.lengths, (codes.LENGTHS,) * 2)]
    tables += [(f"sizes_{at}.csv", each, (7, 6)) for at, each in enumerate(samples.sizes, 1)]
    for file, given, weights in tables:
        if given is not None:
            measured = "units" not in given.settings or tuple(given.settings.iloc[0, :2]) == _AS_LENGTHS
            taken = {fleet for each in chosen for fleet in each.rows["fleet"]}
            reasons = {
                "that are not numbers by centimetres": not measured,
                "in a model of empirical weights": job.empirical,
                f"in over {MAX_BINS} bins": not 1 < given.bins.size <= MAX_BINS,
            }

            def lost(rows: pd.DataFrame, reasons: Any = reasons, taken: Any = taken) -> dict[str, Any]:
                whole = {reason: pd.Series(bool(holds), rows.index) for reason, holds in reasons.items()}
                return whole | {"in a second set of bins": rows["fleet"].isin(taken)}

            chosen.append(Carried("length", file, given, _fitted(job, given, "lengths", weights, lost)))
    if given := samples.ages:
        rows = _fitted(
            job, given, "ages", (codes.AGES,) * 2, lambda r: {"at length": _of_some_lengths(job, r)}
        )
        chosen.append(Carried("age", "ages.csv", given, rows))
    job.sampled = {
        pair for each in chosen for pair in zip(each.rows["fleet"], each.rows["year"], strict=True)
    }
    return [each for each in chosen if len(each.rows)]


def _series(
    job: Importing, gears: Gears, fleet: int, rows: pd.DataFrame, *, whole: bool, shortest: float
) -> str:
    """The fleet or index that these samples belong to; or else a survey that is made for them."""
    sections = job.draft.sections
    name = job.names[fleet]
    fishes = name in sections["fleets"]
    points = job.draft.tables.get("indices.csv", pd.DataFrame())
    indexed = name in points and points[name].count() > 1 and fleet not in job.of_spawners
    own = sections["fleets" if fishes else "indices"].get(name, {})
    if (fishes or indexed) and not (whole or shortest) and own.get("use", True):
        return name
    label = f"{name}_caught" if whole else f"{name}_samples" if own else name
    label += f"_from_{shortest:.0f}" if shortest else ""
    if label not in sections["surveys"]:
        label = safe_names([*sections["fleets"], *sections["indices"], label])[-1]
        month = int(np.clip(rows["month"].median() % 1000, 1, 12))
        keys = gears.keys(fleet, f"the samples of {name}", rows["year"], kept=not whole, shortest=shortest)
        if not keys.get("use", True):
            return ""
        sections["surveys"][label] = ({"fleet": name} if fishes else {"month": month}) | keys
    return label


def _by_sex(values: Floats, sex: int, combined: int) -> dict[str, Floats]:
    if len(values) == 1 or sex == BOTH:
        return {"U": values[0]}  # Stock Synthesis ignores the males' columns of an unsexed sample
    if sex != EACH:
        return {"FM"[sex - 1]: values[sex - 1]}
    # In the smallest bins Stock Synthesis may be told to disregard sex.
    return dict(
        zip("FM", np.where(np.arange(values.shape[1]) < combined, values.mean(axis=0), values), strict=True)
    )


def _table_rows(
    job: Importing, given: Compositions, fleet: int, name: str, rows: pd.DataFrame
) -> list[list[Any]]:
    settings = given.settings
    made = []
    combined = settings["combine_sexes"][settings["fleet"] == fleet].max() if "fleet" in settings else 0
    for (year, sex), own in rows.groupby(["year", "sex"]):
        if sex in (FEMALES, MALES) and (rows["sex"][rows["year"] == year] == EACH).any():
            job.note(fleet, "Samples of one sex in years that have one of both: {}.")
            continue
        pooled: Any = 0
        for row, size in own["size"].items():
            counts = _by_sex(np.maximum(given.values[row], 0), sex, combined)
            pooled = pooled + size * np.array([*counts.values()]) / (np.sum([*counts.values()]) or 1)
        pooled = pooled / (pooled.sum() or 1)
        if sex in (FEMALES, MALES) and rounded(pooled.max()) == 1:
            pooled *= 0.999  # whole numbers would be read as counts, and joined to the other sex's
        for label, shares in zip(counts, pooled, strict=True):
            made.append([name, year + job.shift, label, *map(rounded, (own["size"].sum(), *shares))])
    return made


def _ageing(job: Importing, fleet: int, name: str, rows: pd.DataFrame) -> dict[str, str]:
    definitions = job.data.samples.ageing_error
    usual = int(rows["ageing_error"].mode().iloc[0])
    if not 0 < usual <= len(definitions) or (definitions[usual - 1, 1] < 0).any():
        job.note(fleet, "The parametric ageing error of {}: ages are taken as read.")
        return {}
    mean, sd = definitions[usual - 1]
    if rows["ageing_error"].nunique() > 1 or not np.allclose(mean[mean >= 0], job.data.ages[mean >= 0] + 0.5):
        job.note(fleet, "Bias in ageing, and all but the commonest ageing error, of {}.")
    return (
        {"ageing_sd": job.add_column(f"ageing_sd_{name}", np.maximum(sd, 0.001))} if sd.max() > 0.01 else {}
    )


def _log_parameter(job: Importing, number: int) -> Parameter | None:
    """The control file's line for a numbered likelihood."""
    lines = job.control.composition_errors if job.control else []
    place = sum(
        1 + (kind == TWEEDIE) for other, kind in job.data.samples.error_kinds.items() if other < number
    )
    return lines[place] if number > 0 and place < len(lines) else None


def _likelihood_keys(job: Importing, given: Compositions, fleet: int, rows: pd.DataFrame) -> dict[str, Any]:
    settings = given.settings
    for column, value in (("fleet", fleet), ("part", rows["part"].mode().iloc[0])):
        if column in settings and (settings[column] == value).any():
            settings = settings[settings[column] == value]
    if settings.empty:
        return {"likelihood": "multinomial"}
    own = settings.iloc[0]
    if own.get("tail", -1) >= 0 or own.get("compress_bins", 0) > 0:
        job.note(fleet, "The compression of tails and bins in the samples of {}: every bin is fitted.")
    if own["error"] == MULTINOMIAL:
        return {"likelihood": "multinomial"}
    line = _log_parameter(job, int(own["parameter"]))
    if line is None or own["error"] not in (LINEAR, SATURATING):
        job.note(
            fleet, "The likelihood of the samples of {}: it is a Dirichlet-multinomial, with theta estimated."
        )
        return {}
    offset = 0.0
    if own["error"] == SATURATING:
        job.note(
            fleet, "The saturating Dirichlet-multinomial of {}: ours is linear, and agrees at the median n."
        )
        offset = np.log(rows["size"].median())

    def theta(value: float) -> float:
        return float(np.exp(np.clip(value - offset, -_LOG_THETA_LIMIT, _LOG_THETA_LIMIT)))

    if not line.estimated:
        return {"theta": rounded(theta(line.value))}
    if is_informative(line) and job.weight(codes.PRIORS) > 0:
        prior = carried(stated_prior(line), theta, logged=True)
        return {"theta": prior} if prior else {}
    return {}


def add_compositions(job: Importing, gears: Gears, chosen: list[Carried]) -> None:
    draft = job.draft
    for by, file, given, rows in chosen:
        whole = (rows["part"] == WHOLE) & rows["fleet"].map(gears.discards)
        table = []
        shortest = given.settings["shortest"].iloc[0] if "shortest" in given.settings else 0
        shortest = shortest if shortest > job.data.lengths[0] else 0
        for (fleet, is_whole), own in rows.groupby(["fleet", whole]):
            if name := _series(job, gears, fleet, own, whole=is_whole, shortest=shortest):
                table += _table_rows(job, given, fleet, name, own)
                keys = _ageing(job, fleet, name, own) if by == "age" else {"labels": "lower"}
                keys |= _likelihood_keys(job, given, fleet, own)
                if file in ("lengths.csv", "ages.csv"):
                    for year, part in zip(own["year"], own["part"], strict=True):
                        job.sample_sources[by, name, year + job.shift] = (fleet, year, int(part))
                draft.sections[f"{by}s"][name] = {"file": file} | keys
        if table:
            columns = ["series", "year", "sex", "n", *(f"{edge:g}" for edge in given.bins)]
            draft.tables[file] = pd.DataFrame(table, columns=columns).set_index("series")
    for kind in ("lengths", "ages"):
        if draft.sections[kind]:
            whose = listed(draft.sections[kind])
            draft.carried.append(f"The {kind} of {whose}, with their likelihoods and weighted sample sizes.")
